import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from botorch_skewpref.benchmarks import load_results
from botorch_skewpref.cli import main
from tests.reference import real_answers


def test_help_does_not_import_torch():
    command = [sys.executable, "-X", "importtime", "-m", "botorch_skewpref", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "suggest" in done.stdout and " torch" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("function, strategy", [("branin", "la-ei"), ("taste3", "hb-ucb")])
def test_demo(run, tmp_path, function, strategy):
    out = run(
        "demo",
        "--duels",
        6,
        "--function",
        function,
        "--strategy",
        strategy,
        "--plot",
        tmp_path / "p.png",
    )
    assert "after 6 simulated answers: x1 =" in out and (tmp_path / "p.png").stat().st_size > 5000


def test_interactive_demo(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("u\n1\n?\nt\ns\nu\nu\n2\n"))
    out = run("demo", "--interactive")
    assert "Best after 2 answers: #" in out and "\x1b[48;2;" in out


@pytest.mark.slow
def test_suggest(run, table, tmp_path):
    out = run("suggest", table, "--plot", tmp_path / "p.png")
    assert "Learnt noise" in out and "Grams" in out and (tmp_path / "p.png").exists()
    result = json.loads(run("suggest", table, "--json", "--options", 3, "--bound", "grams=0:200"))
    assert result["best"]["Grams"] > 160 and len(result["next"]) == 3
    assert json.loads(run("suggest", table, "--json", "--bound", "grams=0:9"))["best"] is None


def test_a_real_persons_answers(run):
    path = real_answers("animation.csv")
    result = json.loads(run("suggest", path, "--json"))
    assert list(result["best"].values()) in pd.read_csv(path).iloc[:, 2:].to_numpy().tolist()
    assert 0.1 < result["noise_sd"] < 0.4


@pytest.mark.slow
def test_a_long_wait_shows_progress(table, capsys, monkeypatch):
    for delay, shown in ((1000, False), (0, True)):
        monkeypatch.setattr("botorch_skewpref.cli._progress._DELAY_SECONDS", delay)
        with pytest.raises(SystemExit):
            main(["suggest", str(table), "--json"])
        out, err = capsys.readouterr()
        assert ("Fitting" in err) == shown and json.loads(out)["recommended"]


def test_mistakes_are_one_line(run, table):
    assert run("suggest", "absent.csv", status=1).startswith("error: Cannot read absent.csv")
    assert "hb-ei" in run("suggest", table, "--strategy", "nope", status=1)
    assert "NAME=LOW:HIGH" in run("suggest", table, "--bound", "grams", status=2)
    assert "branin" in run("bench", "regret", "--function", "nope", status=1)


@pytest.mark.slow
def test_bench_regret_with_a_function_of_ones_own(run, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from botorch_skewpref.benchmarks import Problem\n"
        "bowl = Problem(lambda X: -(X**2).sum(-1), [[-1], [2]])"
    )
    out = run(
        "bench",
        "regret",
        "--function",
        f"{tmp_path}/mine.py:bowl",
        "--duels",
        2,
        "--seeds",
        1,
        "--out",
        tmp_path,
    )
    records = load_results(tmp_path)
    assert {r["settings"]["method"] for r in records} == {
        "default",
        "random",
        "pairwise-gp",
        "optuna",
    }
    assert len(records) == 8 and "default over" in out and (tmp_path / "regret.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, expected",
    [
        (["inference", "--quick"], "Rao-Blackwellised"),
        (["speed", "--quick", "--answers", 10], "warm-default"),
        (["scale", "--seeds", 1], "times our own above"),
        (["stopping", "--quick"], "warned of a coin"),
        (["rank", "--quick"], "Kendall"),
        (["newcomer", "--quick"], "3 similar"),
        (["kinds", "--quick"], "ranking of 4"),
        (["study", "--quick"], "10 categoricals"),
        (["growth", "--quick", "--answers", 30], "first question"),
        (["threads", "--quick", "--answers", 30], "a busy core"),
        (["soak", "--steps", 60], "MB at 4/4"),
        (["predict", "TABLE", "--quick"], "calibration error"),
    ],
)
def test_the_other_benchmarks(run, tmp_path, table, arguments, expected):
    out = run("bench", *(table if a == "TABLE" else a for a in arguments), "--out", tmp_path)
    assert expected in out and {r["status"] for r in load_results(tmp_path)} == {"ok"}
