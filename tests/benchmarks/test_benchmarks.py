import shutil

import pytest
import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError
from distributed import LocalCluster

from botorch_skewpref.benchmarks import (
    Problem,
    get_problem,
    load_results,
    plot_regret,
    regret_ratios,
    regret_run,
    regret_table,
    run_jobs,
)
from botorch_skewpref.benchmarks._experiments._predict import predict_run
from botorch_skewpref.benchmarks._simulation._person import SimulatedPerson
from botorch_skewpref.cli import main
from tests.reference import ROOT, real_answers


@pytest.mark.parametrize(
    "name, optimum, maximum",
    [
        ("cross-in-tray", [1.3494, 1.3494], 2.06261),
        ("levy13", [1, 1], 0),
        ("langermann", [2.7934, 1.5972], 4.15581),
        ("branin", [torch.pi, 2.275], -0.397887),
    ],
)
def test_known_optima(name, optimum, maximum):
    problem = get_problem(name)
    assert problem.function(torch.tensor([optimum]).double()).item() == pytest.approx(
        maximum, abs=1e-4
    )
    assert problem.maximum == pytest.approx(maximum, abs=1e-4)


@pytest.mark.slow
def test_one_noisy_answer_in_five_is_wrong_among_the_best_tenth():
    problem = get_problem("gp3", 1)
    points = torch.rand(100_000, 3).double()
    best = points[problem(points).topk(10_000).indices[torch.randperm(10_000)]]
    seen = SimulatedPerson(problem, noisy=True, seed=0).perceive(best)
    wrong = seen.view(-1, 2).diff() * problem(best).view(-1, 2).diff() < 0
    assert wrong.double().mean() == pytest.approx(0.2, abs=0.025)


def test_runs_are_saved_at_once_resumed_and_never_dropped(tmp_path):
    calls = []

    def job(seed):
        calls.append(seed)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return 1 / seed

    settings = [{"seed": seed} for seed in range(4)]
    with pytest.raises(KeyboardInterrupt):
        run_jobs(job, settings, tmp_path)
    records = run_jobs(job, settings, tmp_path)
    assert calls == [0, 1, 2, 2, 3] and [r.get("result") for r in records] == [
        None,
        1,
        1 / 2,
        1 / 3,
    ]
    assert records[0]["status"] == "failed" and "ZeroDivisionError" in records[0]["error"]
    assert records[1]["versions"]["torch"].startswith(torch.__version__[:4])


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results(tmp_path):
    settings = [
        dict(method="default", function="branin", noisy=True, seed=s, duels=2) for s in (0, 1)
    ]
    local = run_jobs(regret_run, settings, tmp_path / "local")
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with LocalCluster(**options) as cluster:
        remote = run_jobs(regret_run, settings, tmp_path / "dask", dask=cluster.scheduler_address)
        with cluster.get_client() as client:
            assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert [r["result"]["regret"] for r in remote] == [r["result"]["regret"] for r in local]


def test_ratios_are_paired_floored_and_count_failures():
    def record(method, seed, regret):
        settings = dict(method=method, function="branin", noisy=False, seed=seed)
        result = {"regret": [regret], "seconds": [1.0]}
        return dict(
            job="regret_run",
            settings=settings,
            status="failed" if regret is None else "ok",
            result=result,
        )

    records = [record("a", s, r) for s, r in enumerate([0.0, 0.1, 0.9])]
    records += [record("b", s, r) for s, r in enumerate([0.004, 0.1, None])]
    assert regret_ratios(records, "a").loc["b", "all"].startswith("0.5 ")
    assert regret_table(records).failed.tolist() == [0, 1]


@pytest.mark.parametrize(
    "protocol, judged",
    [
        ({}, "the best option shown"),
        ({"paper": False}, "the best option shown"),
        ({"paper": True}, "the next duel's first option"),
    ],
)
def test_the_regret_plot_names_the_option_that_was_scored(protocol, judged):
    settings = dict(method="a", function="branin", noisy=False, seed=0, **protocol)
    result = {"regret": [0.5, 0.1], "seconds": [1.0, 2.0]}
    figure = plot_regret([dict(job="regret_run", settings=settings, status="ok", result=result)])
    assert figure.axes[0].get_ylabel() == f"regret of {judged}"


@pytest.mark.parametrize("folder", ["docs/peer-results", "tests/fixtures/release-1/results"])
def test_results_of_format_1_open(folder):
    records = load_results(ROOT / folder)
    assert set(regret_table(records).index) == {"pairwise-gp", "optuna"}


def test_bundled_results_are_not_run_again(tmp_path):
    shutil.copy(ROOT / "docs" / "peer-results" / "regret.jsonl", tmp_path)
    stored = load_results(tmp_path)[0]
    assert run_jobs(regret_run, [stored["settings"]], tmp_path) == [stored]
    assert not list(tmp_path.glob("*.json"))


def test_we_predict_a_real_person_as_well_as_pairwise_gp():
    file = str(real_answers("animation.csv"))
    ours, theirs = (
        sum(predict_run(method, file, "", 30, seed)["log_loss"] for seed in range(5))
        for method in ("skew", "pairwise-gp")
    )
    assert ours <= theirs


def run_record(method, duels=1, **settings):
    settings = dict(method=method, function="branin", noisy=False, seed=0, duels=duels) | settings
    result = {"regret": [0.5] * (duels + 1), "seconds": [1.0] * (duels + 1)}
    return dict(job="regret_run", settings=settings, status="ok", result=result)


def ratios_of_a(records, **options):
    return regret_ratios(records, "a", **options)


@pytest.mark.parametrize(
    "summarise, records, builtin, message",
    [
        (plot_regret, [], KeyError, "^`records` has no finished run"),
        (plot_regret, [run_record("a") | {"status": "failed"}], KeyError, "no finished run"),
        (lambda r: ratios_of_a(r, duels=2), [run_record("a")], IndexError, "`duels` is 2.* 1 "),
        (ratios_of_a, [run_record("a")] * 2, ValueError, "more than one run.*branin"),
        (plot_regret, [run_record("a")] * 2, ValueError, "more than one run"),
        (regret_table, [run_record("a"), run_record("a", 2)], ValueError, "more than one run"),
        (ratios_of_a, [run_record("a"), run_record("b", 2)], ValueError, "`duels`"),
        (ratios_of_a, [run_record("a"), run_record("b", paper=True)], ValueError, "`paper`"),
        (plot_regret, [run_record("a"), run_record("b", paper=True)], ValueError, "`paper`"),
        (plot_regret, [run_record("a"), run_record("a", 2, seed=1)], ValueError, "`duels`"),
    ],
)
def test_unusable_records_are_named(summarise, records, builtin, message):
    with pytest.raises(InputDataError, match=message) as raised:
        summarise(records)
    assert isinstance(raised.value, builtin)


def test_records_that_can_be_summarised_are():
    records = [run_record("a"), run_record("b", 2), run_record("a") | {"job": "ranking_run"}]
    assert ratios_of_a(records, duels=1).loc["b", "exact"] == "1"
    table = regret_table(records)
    assert table.failed.tolist() == [0, 0]
    assert {"exact answers", "recommended, exact"} <= set(table)
    assert plot_regret(records).axes[0].get_title() == "noise-free answers, 1 runs each"
    assert regret_table([]).empty and ratios_of_a([], duels=1).empty


@pytest.mark.parametrize("reference", ["nope", "file.py", ":name", "math:", "./file:name"])
def test_a_malformed_reference_is_named(reference):
    with pytest.raises(ValueError, match="`reference` must be"):
        Problem.load(reference)


def test_a_problem_does_not_broadcast_a_lone_input():
    with pytest.raises(BotorchTensorDimensionError, match="`U`"):
        get_problem("branin")(torch.rand(3, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags, scored",
    [
        (["--answers", "noise-free"], "best option shown"),
        (["--answers", "exact", "--paper"], "next duel's first option"),
    ],
)
def test_the_printed_tables_name_the_score_and_the_answers(flags, scored, tmp_path, capsys):
    command = "bench regret --method random --method release-0.1 --function branin --duels 1"
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--seeds", "1", "--out", str(tmp_path), *flags])
    tables = capsys.readouterr().out.split("Saved")[0]
    assert scored in tables and "noise-free answers" in tables and "exact" not in tables
    assert {(r["status"], r["settings"]["noisy"]) for r in load_results(tmp_path)} == {
        ("ok", False)
    }
