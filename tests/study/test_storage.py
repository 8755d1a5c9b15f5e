import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import torch

from botorch_skewpref import Real, SkewPreferentialGP, Study
from botorch_skewpref.study import StudyError
from tests.reference import DUELS, ROOT, TEST, X, assert_near, exported_cells

SPACE = {"x": Real(0, 1)}
FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def path(tmp_path):
    study = Study(SPACE, tmp_path / "a #study?.db", seed=0)
    study.add([{"x": 0.125}, {"x": 0.75}], winner=0)
    return tmp_path / "a #study?.db"


def start(script, path):
    head = "import sys\nfrom botorch_skewpref import Real, Study\nstudy = Study.load(sys.argv[1])\n"
    command = [sys.executable, "-c", head + script, str(path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


def test_resuming(path):
    query = Study(SPACE, path).ask()
    loaded = Study.load(path)
    assert loaded.space == SPACE and loaded.open_queries == [query]
    loaded.tell(query, tie=True)
    assert len(Study(SPACE, path)) == 2 and [p.name for p in path.parent.iterdir()] == [path.name]


# One answer each. The second uses every event and field of format 2.
STEPS = pytest.mark.parametrize(
    "step",
    [
        "study.tell(study.ask(), 0)",
        "study.update_space({'x': Real(0, 2 + len(study))}); "
        "study.tell(study.ask(3, person=f'p{len(study) % 3}'), 0, rejected=[1])",
    ],
    ids=["plain", "new events"],
)


@pytest.mark.slow
@STEPS
def test_an_answer_survives_kill_9(path, step):
    script = f"while True:\n    {step}\n    print(len(study), flush=True)"
    with start(script, path) as process:
        told = [int(process.stdout.readline()) for _ in range(5)][-1]
        process.kill()
    assert len(Study.load(path)) >= told == 6


@pytest.mark.slow
@STEPS
def test_two_processes_share_a_file(path, step):
    script = f"print(flush=True)\ninput()\nfor _ in range(15):\n    {step}"
    watcher = Study.load(path)
    with start(script, path) as one, start(script, path) as two:
        one.stdout.readline(), two.stdout.readline()
        for process in (one, two):
            print(file=process.stdin, flush=True)
    assert (one.returncode, two.returncode, len(watcher)) == (0, 0, 31)


def test_a_query_is_answered_once_across_handles(path):
    one, two = Study.load(path), Study.load(path)
    one.tell(query := two.ask(), 0)
    with pytest.raises(StudyError, match="already been answered"):
        two.tell(query, 1)


@pytest.mark.parametrize(
    "write",
    [
        lambda study: study.add([{"x": 0.1}, {"x": 0.2}], 0),
        lambda study: study.add([{"x": 0.1}, {"x": 0.2}], rejected=[1], person="p"),
        lambda study: study.update_space({"x": Real(0, study.space["x"].high + 1)}),
    ],
)
def test_a_full_disk_changes_nothing(path, monkeypatch, write):
    study, connect = Study.load(path), sqlite3.connect

    def cramped(*args, **kwargs):
        db = connect(*args, **kwargs)
        db.execute("PRAGMA max_page_count = 1")
        return db

    with monkeypatch.context() as patch, pytest.raises(StudyError, match="disk is full"):
        patch.setattr(sqlite3, "connect", cramped)
        for _ in range(100):
            before, count, space = path.read_bytes(), len(study), study.space
            write(study)
    assert path.read_bytes() == before and len(study) == count and study.space == space
    study.add([{"x": 0.1}, {"x": 0.2}], 0)
    assert len(Study.load(path)) == count + 1


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda p: p.write_text("query,chosen\n" * 20), "not a study"),
        (lambda p: p.write_text("x"), "not a study"),
        (lambda p: (p.unlink(), execute(p, "CREATE TABLE other (a)")), "not a study"),
        (lambda p: p.write_bytes(p.read_bytes()[:5000]), "damaged"),
        (lambda p: p.write_bytes(p.read_bytes().replace(b"0.125", b"0.625")), "damaged"),
        (lambda p: execute(p, "DELETE FROM events WHERE id = 1"), "damaged"),
        (lambda p: execute(p, "DELETE FROM settings"), "damaged"),
        (lambda p: execute(p, "PRAGMA user_version = 4"), "format 4.*Upgrade"),
    ],
)
def test_a_bad_file_is_named_and_left_alone(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    for attempt in (Study.load, lambda p: Study(SPACE, p)):
        with pytest.raises(StudyError, match=message):
            attempt(path)
    assert path.read_bytes() == before


def test_another_space_or_file(path):
    study, before = Study.load(path), path.read_bytes()
    with pytest.raises(StudyError, match="different space: 'x'"):
        Study({"x": Real(0, 2)}, path)
    with pytest.raises(StudyError, match="own file"):
        study.to_csv(path)
    assert path.read_bytes() == before
    path.unlink()
    with pytest.raises(StudyError, match="no study"):
        Study.load(path)
    Study(SPACE, path)
    with pytest.raises(StudyError, match="replaced"):
        study.ask()


def test_a_study_of_format_1_opens_whole(tmp_path):
    study = Study.load(shutil.copy(FIXTURES / "study-format-1.db", tmp_path))
    study.to_csv(tmp_path / "answers.csv")
    assert exported_cells(tmp_path / "answers.csv") == exported_cells(
        FIXTURES / "study-format-1.csv"
    )
    (query,) = study.open_queries
    study.tell(query, 0)
    assert all(o["sugar"] + 5 * o["cups"] <= 55 + 1e-9 for o in study.ask().options)


def test_a_state_dict_of_the_first_release_loads():
    saved = torch.load(FIXTURES / "state-dict-1.pt")
    model = SkewPreferentialGP(X, DUELS, ties=[[0, 4]])
    model.load_state_dict(saved["state_dict"])
    assert_near(model.log_evidence(), saved["log_evidence"], 1e-6)
    assert_near(model.posterior(TEST).mean, saved["mean"], 0.1)


def version(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.slow
def test_format_1_is_upgraded_by_its_first_write_and_a_kill_there_loses_nothing(tmp_path):
    path = shutil.copy(FIXTURES / "study-format-1.db", tmp_path)
    before = Study.load(path).to_dataframe()
    script = (
        "import os\nfrom botorch_skewpref.study import _storage\n"
        "_storage._seal = lambda record: os._exit(9)\nstudy.skip(study.open_queries[0])"
    )
    with start(script, path) as process:
        assert process.wait() == 9
    study = Study.load(path)
    assert version(path) == 1 and study.to_dataframe().equals(before)
    study.skip(study.open_queries[0])
    assert version(path) == 3 and Study.load(path).to_dataframe().equals(before)


def test_paths_may_start_with_a_tilde(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    study = Study(SPACE, "~/a.db", seed=0)
    study.add([{"x": 0.125}, {"x": 0.75}], winner=0)
    study.to_csv("~/a.csv")
    study.add_table("~/a.csv")
    study.save("~/b.db")
    assert len(Study.load("~/b.db")) == 2 and len(Study.from_table("~/a.csv", "~/c.db")) == 1
    with pytest.raises(StudyError, match="own file"):
        study.to_csv("~/a.db")


@pytest.mark.parametrize("answers_elsewhere", [0, 1, 2], ids=["shorter", "as long", "longer"])
def test_a_diverged_copy_put_over_an_open_file_is_refused(path, tmp_path, answers_elsewhere):
    live = Study.load(path)
    live.save(tmp_path / "laptop.db")
    laptop = Study.load(tmp_path / "laptop.db")
    live.add([{"x": 0.9}, {"x": 0.1}], 0)
    for _ in range(answers_elsewhere):
        laptop.add([{"x": 0.3}, {"x": 0.4}], 0)
    shutil.copy(tmp_path / "laptop.db", path)
    before = path.read_bytes()
    for call in (live.to_dataframe, live.ask, live.undo):
        with pytest.raises(StudyError, match=r"replaced by .* Load it again"):
            call()
    assert path.read_bytes() == before


def test_a_copy_that_only_went_further_may_be_put_back(path, tmp_path):
    live = Study.load(path)
    laptop = shutil.copy(path, tmp_path / "laptop.db")
    Study.load(laptop).add([{"x": 0.3}, {"x": 0.4}], 0)
    shutil.copy(laptop, path)
    assert live.to_dataframe().x.tolist() == [0.125, 0.75, 0.3, 0.4]
