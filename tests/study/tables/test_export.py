"""An exported table gives back what the study was told."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from botorch_skewpref import Categorical, Integer, Real, Study
from botorch_skewpref.inference import group_by_rank
from botorch_skewpref.study import StudyError, TableError, Vector
from botorch_skewpref.study._search_space import Answer, Space
from botorch_skewpref.study._tables import (
    ReadOptions,
    read_answers,
    read_table,
    to_dataframe,
    write_csv,
)
from tests.reference import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.InputDataWarning")
FIXTURES = ROOT / "tests" / "fixtures"

LOOKALIKES = ["m", "M", "m.", "m ", " m", "ｍ", "'m", '"m "', "1", "1.0", "1,5", "007", "=1", ""]
LOOKALIKES += ["None", "True", "TRUE", "NA", "é", "e\u0301", "a\nb", "a\r", "\0", "\ud800", "'"]
ROLE_NAMES = ["query", "_query", "Rank", "person", "user", "count", "rejected", "chosen", "trial"]
ROLE_NAMES += ["winner", "loser", "x_a", "x a", "x_b", "a_wins", "skewpref: {}"]
TEXT = st.sampled_from(LOOKALIKES) | st.text(max_size=4)
NAMES = st.sampled_from(ROLE_NAMES) | TEXT
REALS = st.sampled_from([1.234, 12.5, 2.0]) | st.floats(-1e100, 1e100)
VALUES = TEXT | st.sampled_from([None, True, False, 1, 7, 1.234, 1e300, -(10**30)])


@st.composite
def parameters_and_values(draw, with_vectors):
    kind = draw(st.sampled_from(["real", "integer", "text", "any"] + ["vector"] * with_vectors))
    if kind == "real":
        return Real(-1e100, 1e100), REALS
    if kind == "integer":
        return Integer(-(2**50), 2**50), st.integers(-(2**50), 2**50)
    if kind == "vector":
        return Vector(2), st.lists(REALS, min_size=2, max_size=2)
    values = draw(st.lists(TEXT if kind == "text" else VALUES, min_size=1, max_size=4, unique=True))
    return Categorical(values), st.sampled_from(values)


@st.composite
def answers_about(draw, options):
    shown = draw(st.lists(options, min_size=1, max_size=4))
    ranks = [draw(st.sampled_from([1, 2, 3, "rejected"])) for _ in shown]
    rejected = tuple(i for i, rank in enumerate(ranks) if rank == "rejected")
    kept = [i for i in range(len(shown)) if i not in rejected]
    ranking = group_by_rank(kept, [ranks[i] for i in kept])
    return Answer(shown, ranking, rejected, draw(st.none() | TEXT.filter(str.strip)))


@st.composite
def spaces_and_answers(draw):
    is_catalogue = draw(st.booleans())
    names = draw(st.lists(NAMES, min_size=1, max_size=4, unique=True))
    labels = names[2:] if is_catalogue else []
    parameters = {}
    values = dict.fromkeys(labels, VALUES)
    for name in names[: len(names) - len(labels)]:
        parameters[name], values[name] = draw(parameters_and_values(is_catalogue))
    answers = draw(st.lists(answers_about(st.fixed_dictionaries(values)), min_size=1, max_size=3))
    candidates = [option for answer in answers for option in answer.options]
    return Space(parameters, (), candidates if is_catalogue else None, labels), answers


def export(space, answers):
    return to_dataframe(space, dict(enumerate(answers, 1)))


@pytest.mark.slow
@settings(max_examples=100)
@given(spaces_and_answers())
def test_any_answers_read_back(tmp_path, case):
    space, answers = case
    frame = export(space, answers)
    write_csv(frame, tmp_path / "t.csv")
    for source in (tmp_path / "t.csv", frame):
        table = read_table(source)
        assert table.answers == answers
        assert list(table.labels) == list(space.labels)
        assert list(table.parameters) == list(space.parameters)
        for name, parameter in space.parameters.items():
            if isinstance(parameter, Categorical):
                assert set(map(repr, table.parameters[name].values)) <= set(
                    map(repr, parameter.values)
                )
        assert read_answers(source, space.parameters, ReadOptions(labels=space.labels)) == answers


@pytest.mark.parametrize("values", [["m", "M"], [1, "1"], [None, "None"], ["a", "a "]])
def test_categories_that_look_alike_stay_apart(tmp_path, values):
    space = {"x": Real(0, 1), "c": Categorical(values)}
    options = [{"x": 0.1, "c": values[0]}, {"x": 0.2, "c": values[1]}]
    study = Study(space, seed=0)
    study.add(options, 0, person="Ann ")
    study.to_csv(tmp_path / "t.csv")
    for source in (tmp_path / "t.csv", study.to_dataframe()):
        for given_space in (None, space):
            query = Study.from_table(source, space=given_space, seed=0).query(1)
            assert query.options == options and query.person == "Ann "


def test_a_cell_that_fits_two_categories_is_refused():
    frame = pd.DataFrame({"query": [1, 1], "rank": [1, 2], "c": ["oat", "soy"]})
    with pytest.raises(TableError, match="Line 2.*'oat' could be any of"):
        Study.from_table(frame, space={"c": Categorical(["Oat", "OAT", "soy"])})


def test_an_option_accepted_alone_reads_back(tmp_path):
    study = Study({"x": Real(0, 1)}, seed=0)
    study.add([{"x": 0.25}], rejected=[])
    study.add([{"x": 0.5}, {"x": 0.75}], 1)
    study.to_csv(tmp_path / "t.csv")
    assert Study.from_table(tmp_path / "t.csv", seed=0).to_dataframe().equals(study.to_dataframe())


@pytest.mark.parametrize("rank", [1, 2])
def test_a_query_that_lost_a_row_is_still_refused(rank):
    frame = pd.DataFrame({"query": [1, 1, 2], "rank": [1, 2, rank], "rejected": 0, "x": [1, 2, 3]})
    with pytest.raises(TableError, match="query 2 has one option"):
        Study.from_table(frame)


MENU = [
    {"title": "Mocha", "size": 1, "sound": [0.5, 1.0], "price": 2.5},
    {"title": 1984, "size": "1", "sound": [0.25, -1.0], "price": 3.0},
    {"title": "Tea ", "size": None, "sound": [0.0, 2.0], "price": 1.75},
]
MENU_ANSWERS = [Answer(MENU, [2, 0], (1,), "Ann"), Answer(MENU[:2], [[0, 1]])]


def test_the_declared_format_is_written_and_read_as_stored(tmp_path):
    stored = FIXTURES / "export-format-2.csv"
    write_csv(export(Space(None, (), MENU, ["title"]), MENU_ANSWERS), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == stored.read_text()
    table = read_table(stored)
    assert table.answers == MENU_ANSWERS and table.candidates == MENU
    assert list(table.parameters) == ["size", "sound", "price"]


def test_a_catalogue_comes_back_with_its_labels_and_vectors(tmp_path):
    study = Study(candidates=MENU, labels=["title"], seed=0)
    study.add(MENU, ranking=[2, 0, 1])
    study.to_csv(tmp_path / "t.csv")
    for source in (tmp_path / "t.csv", study.to_dataframe()):
        again = Study.from_table(source, seed=0)
        assert again.space.keys() == study.space.keys() and again.query(1).options == MENU
        assert all(option in MENU for option in again.ask().options)


def test_a_study_without_the_labels_leaves_them_out():
    space = Space(None, (), MENU, ["title"]).parameters
    answers = read_answers(FIXTURES / "export-format-2.csv", space, ReadOptions())
    assert list(answers[0].options[0]) == ["size", "sound", "price"]


@pytest.mark.parametrize("declaration", ['{"x": "input"', json.dumps({"x": "tensor"})])
def test_a_damaged_declaration_is_refused(declaration):
    frame = pd.DataFrame({"query": 1, "rank": [1, 2], "x": [1, 2], f"skewpref: {declaration}": ""})
    with pytest.raises(TableError, match="column 4.*damaged or from a later version"):
        Study.from_table(frame)


@pytest.mark.parametrize(
    "file, count, name, categories",
    [
        ("study-format-1.csv", 8, "tea", ("3", "crème", "green", "None")),
        ("release-2/panel.csv", 9, "tea", ("a", "b", "c")),
        ("release-2/table.csv", 60, "charger", ("fast", "none")),
        ("release-2/catalogue.csv", 4, "title", tuple(f"item {i}" for i in (0, 1, 2, 4, 5))),
    ],
)
def test_released_exports_read_as_they_did(file, count, name, categories):
    table = read_table(FIXTURES / file)
    assert len(table.answers) == count and table.parameters[name].values == categories


def test_a_path_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    study = Study({"x": Real(0, 1)}, "~/s.db", seed=0)
    study.add([{"x": 0.5}, {"x": 0.75}], 1)
    study.to_csv("~/t.csv")
    assert (tmp_path / "t.csv").exists() and len(Study.from_table("~/t.csv", seed=0)) == 1
    with pytest.raises(StudyError, match="own file"):
        study.to_csv("~/s.db")
    with pytest.raises(StudyError, match="is a database"):
        Study({"x": Real(0, 1)}, seed=0).to_csv(tmp_path / "s.db")
    assert len(Study.load("~/s.db")) == 1
