"""A study run from the command line alone, and what `suggest` says that it understood."""

import json

import pytest

from botorch_skewpref.benchmarks import load_results
from botorch_skewpref.cli import main
from botorch_skewpref.study import Study
from tests.reference import real_answers

TOML = """
seed = 0
start = { coffee = 15, bags = 1, milk = "oat" }

[space]
coffee = { low = 10, high = 25, step = 0.5 }
bags = { low = 1, high = 3 }
milk = ["oat", "cow"]

[[constraints]]
coefficients = { coffee = 1, bags = 2 }
high = 27
"""


@pytest.fixture
def study(run, tmp_path):
    (tmp_path / "s.toml").write_text(TOML)
    made = json.loads(run("create", tmp_path / "s.db", tmp_path / "s.toml", "--json"))
    assert [p["kind"] for p in made["parameters"]] == ["real", "integer", "categorical"]
    return tmp_path / "s.db"


@pytest.mark.slow
def test_a_whole_study_through_json(run, study):
    for _ in range(14):
        query = json.loads(run("ask", study, "--json"))
        letter = min("AB", key=lambda letter: abs(query["options"][letter]["coffee"] - 19))
        told = json.loads(run("tell", study, query["query"], letter.lower(), "--json"))
    assert told["answers"] == 14 and json.loads(run("undo", study, "--json")) == query
    assert json.loads(run("ask", study, "--json")) == query
    result = json.loads(run("show", study, "--json"))
    assert abs(result["recommended"]["coffee"] - 19) <= 1.5 and result["open_queries"] == [14]


@pytest.mark.slow
def test_every_kind_of_question_and_answer(run, study, tmp_path):
    assert "Query 1" in run("ask", study, "--options", 3)
    run("tell", study, 1, "B", "--reject", "C")
    query = json.loads(run("ask", study, "--against", "1b", "--person", "p", "--json"))
    assert query["options"]["A"] == Study.load(study).query(1).options[1]
    run("tell", study, 2, "tie")
    query = json.loads(run("ask", study, "--fixed", "milk=cow", "--fixed", "bags=2", "--json"))
    assert {(o["milk"], o["bags"]) for o in query["options"].values()} == {("cow", 2)}
    assert "letter from A to B" in run("tell", study, 3, "1", status=2)
    run("tell", study, 3, "skip")
    assert "already been answered" in run("tell", study, 3, "A", status=1)
    assert "Disagreement" in run("show", study, "--plot", tmp_path / "p.png")


def test_creating_from_a_table_and_mistakes(run, study, table, tmp_path):
    assert json.loads(run("create", tmp_path / "t.db", table, "--json"))["answers"] == 12
    assert "already exists" in run("create", study, table, status=1)
    for text, message in [
        ("[space]\nx = 3", "'x' needs"),
        ("spaec = 1", "'spaec'"),
        ("=", "not valid TOML"),
    ]:
        (tmp_path / "bad.toml").write_text(text)
        assert message in run("create", tmp_path / "bad.db", tmp_path / "bad.toml", status=1)
    assert not (tmp_path / "bad.db").exists()


def test_suggest_says_what_it_understood(table, capsys):
    table.write_text("Grams_a,Grams_b,winner\n" + "1,2,b\n3,2,a\n" * 5)
    with pytest.raises(SystemExit):
        main(["suggest", str(table)])
    out, err = capsys.readouterr()
    assert out.startswith("Layout: wide") and "a whole number from 1 to 3, as seen" in out
    assert "Only the range seen" in out and "edge of the range seen of Grams" in err


@pytest.mark.slow
def test_bench_predict_on_a_panel(run, table, tmp_path):
    lines = table.read_text().splitlines()
    rows = [f"{name},{line}" for name in "pqr" for line in lines[1:]]
    table.write_text("\n".join([f"id,{lines[0]}", *rows]))
    out = run("bench", "predict", table, "--column", "person=id", "--seeds", 1, "--out", tmp_path)
    assert "hierarchical-logit" in out and {r["status"] for r in load_results(tmp_path)} == {"ok"}


def test_a_real_panel_as_it_was_saved(run):
    flags = "--column", "query=chid", "--column", "person=id", "--ignore", "alt"
    result = json.loads(run("suggest", real_answers("electricity.csv"), *flags, "--json"))
    assert result["answers"] == 4308 and len(result["panel"]["favourites"]) == 361
    assert all((o["pf"] > 0) + o["tod"] + o["seas"] == 1 for o in result["next"])


@pytest.mark.slow
def test_every_path_may_start_at_home(run, table, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(TOML)
    run("create", "~/s.db", "~/s.toml")
    assert "already exists" in run("create", "~/s.db", "~/s.toml", status=1)
    run("create", "~/t.db", f"~/{table.name}")
    run("show", "~/t.db", "--plot=~/p.png")
    assert (tmp_path / "p.png").exists() and not (tmp_path / "~").exists()


def test_no_disagreement_is_printed_for_one_person(run, table):
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([f"person,{header}", *(f"p,{row}" for row in rows)]))
    out = run("suggest", table)
    assert "Recommended" in out and "Disagreement" not in out


@pytest.mark.slow
def test_tell_takes_a_confidence_and_a_time(run, study):
    for confidence in (1, 3):
        query = json.loads(run("ask", study, "--json"))["query"]
        run("tell", study, query, "A", "--confidence", confidence, "--seconds", 2.5)
    assert Study.load(study).model.confidence.tolist() == [1, 3]
    (report,) = json.loads(run("show", study, "--json"))["confidence"]
    assert (report["source"], report["duels"], report["is_informative"]) == ("confidence", 2, False)
    assert "Confidence: not shown to be informative" in run("show", study)
    query = json.loads(run("ask", study, "--json"))["query"]
    assert "`seconds` must be finite" in run("tell", study, query, "A", "--seconds", -1, status=1)


def test_ask_does_not_repeat_a_query_whose_option_has_been_rejected(run, study):
    first = json.loads(run("ask", study, "--json"))
    Study.load(study).add([first["options"]["B"]], rejected=[0])
    assert first["options"]["B"] not in json.loads(run("ask", study, "--json"))["options"].values()
