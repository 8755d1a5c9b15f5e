"""Headings and cells that could mean two things."""

import pandas as pd
import pytest

from botorch_skewpref import Categorical, Real, Study
from botorch_skewpref.study import TableError

MATRIX = pd.DataFrame([[0, 2], [1, 0]], index=["oak", "elm"], columns=["oak", "elm"])
OAK_WINS = ["oak > elm", "oak > elm", "elm > oak"]


@pytest.mark.parametrize("corner", ["loser", "Loser\\Winner", "lost to", "item / winner"])
def test_a_corner_may_say_that_the_rows_lost(parse, corner):
    parsed = parse(f"{corner},oak,elm\noak,0,0\nelm,1,0".encode())
    assert parsed.answers == ["oak > elm"] and "column's item beat" in parsed.reading


def test_other_corners(parse):
    assert parse("winner\\loser,oak,elm / oak,0,2 / elm,1,0").answers == OAK_WINS
    with pytest.raises(TableError, match="whether the rows won or lost"):
        parse("wins and losses,oak,elm / oak,0,2 / elm,1,0")
    duels = pd.DataFrame({"winner": ["oak", "oak", "elm"], "loser": ["elm", "elm", "oak"]})
    for rows, columns in (("winner", "loser"), ("loser", "winner")):
        assert sorted(parse(pd.crosstab(duels[rows], duels[columns])).answers) == sorted(OAK_WINS)


def test_a_score_needs_a_sign(parse):
    text = "a,b,s / oak,elm,1 / elm,ash,0 / ash,oak,0.5"
    with pytest.raises(TableError, match=r"never below 0.*--column first-won=s"):
        parse(text, columns={"score": "s"})
    assert parse(text, columns={"first-won": "s"}).answers[0] == "oak > elm"
    assert parse("b,a,s / oak,elm,+1", columns={"score": "s"}).answers == ["oak > elm"]
    with pytest.raises(TableError, match="Try `--column score=score`, if a score below 0"):
        parse("a,b,score / oak,elm,-2 / elm,ash,0 / ash,oak,1")


@pytest.mark.parametrize("name", ["seconds", "Seconds", "rt", "confidence"])
def test_an_undeclared_export_keeps_its_parameters(parse, tmp_path, name):
    rows = f"{name},temp / 1,1,30,80 / 1,2,30,90 / 2,2,45,70 / 2,1,45,85"
    parsed = parse(f"query,rank,{rows}")
    assert list(parsed.table.parameters) == [name, "temp"] and f"={name}`" in parsed.warnings
    study = Study({"temp": Real(0, 99)})
    study.add_table(tmp_path / "t.csv")
    assert name.lower().replace("rt", "seconds") in study.to_dataframe()
    assert list(parse(f"trial,rank,{rows}").table.parameters) == ["temp"]


@pytest.mark.parametrize(
    "text", ["draw,x_a,x_b,winner / 1,3,6,a", "query,chosen,x,draw / 1,1,3,1 / 1,0,6,1"]
)
def test_a_flag_overrides_a_winner_only_if_asked(parse, text):
    parsed = parse(text)
    assert parsed.answers == ["3 > 6"] and "--column tie=draw" in parsed.warnings
    assert parse(text, columns={"tie": "draw"}).answers == ["3 = 6"]


def test_a_count_beside_wins_is_their_total(parse):
    assert parse("a,b,wins_a,wins_b,count / oak,elm,2,1,3").answers == OAK_WINS
    text = "a,b,wins_a,wins_b,count / oak,elm,2,1,2"
    with pytest.raises(TableError, match=r"--ignore count.*--column count=count"):
        parse(text)
    assert len(parse(text, columns={"count": "count"}).answers) == 6


def test_small_counts_of_wins_are_no_flags(parse):
    assert parse("a,b,wins_a,wins_b / oak,elm,1,1").answers == OAK_WINS[1:]
    assert parse("a,b,wins_a,wins_b,equal / oak,elm,1,0,2").answers.count("elm = oak") == 2
    assert parse("a,b,won_a,won_b,draw / oak,elm,1,0,2").answers == ["oak > elm"]


def test_a_frequency_may_be_in_hertz(parse):
    text = "query,chosen,gain,frequency / 1,1,3,250 / 1,0,6,250 / 2,0,2,500 / 2,1,8,500"
    parsed = parse(text)
    assert len(parsed.answers) == 2 and "--column count=frequency" in parsed.warnings
    assert not parse(text, columns={"context": "frequency"}).warnings
    with pytest.raises(TableError, match=r"count=freq.*context=freq"):
        parse("winner,loser,freq / oak,elm,250 / elm,ash,500")


def test_zeros_within_the_given_space_are_an_option(parse):
    rows = (f"{q},1,0,0 / {q},0,{q},2 / {q},0,9,{q}" for q in (1, 2, 3))
    text = "query,chosen,x,y / " + " / ".join(rows)
    for given, size in (
        ({"space": {"x": Real(0, 9), "y": Real(0, 9)}}, 3),
        ({"bounds": {"x": (0, 9), "y": (0, 9)}}, 3),
        ({"bounds": {"x": (1, 9), "y": (0, 9)}}, 2),
    ):
        assert len(parse(text, **given).table.answers[0].options) == size


@pytest.mark.parametrize(
    "name, role, cells",
    [
        ("rt", "seconds", ("1", "-1")),
        ("rt", "seconds", ("1", "timeout")),
        ("rt", "seconds", ("1 s", "800 ms")),
        ("worst", "worst", ("", "too sweet")),
        ("draw", "tie", ("0", "2")),
    ],
)
def test_a_side_column_that_does_not_fit_is_left_out(parse, name, role, cells):
    text = f"x_a,x_b,winner,{name} / 3,6,a,{cells[0]} / 2,8,b,{cells[1]}"
    parsed = parse(text)
    assert parsed.answers == ["3 > 6", "8 > 2"] and "Line 3" in parsed.warnings
    assert f"{role}={name}" not in parsed.warnings
    with pytest.raises(TableError, match=f"--ignore {name}") as caught:
        parse(text, columns={role: name})
    assert "categorical" not in str(caught.value)


@pytest.mark.parametrize("mark", ["-", "N/A", "NA"])
def test_a_mark_for_nothing_is_no_item(parse, mark):
    assert parse(f"1st,2nd,3rd / oak,elm,{mark}").answers == ["oak > elm"]
    assert parse(f"a,b,c,best,worst / oak,elm,{mark},oak,{mark}").answers == ["oak > elm"]


def test_json_with_a_labelled_index(parse):
    duels = pd.DataFrame({"winner": ["oak", "elm"], "loser": ["elm", "ash"]}, index=["q1", "q2"])
    for orient in ("columns", "index", "split"):
        assert parse(duels.to_json(orient=orient)).answers == ["oak > elm", "elm > ash"]
    assert parse(MATRIX.to_json(orient="split")).answers == OAK_WINS
    with pytest.raises(TableError, match="the columns or the rows"):
        parse(MATRIX.to_json())


def test_named_items_are_a_studys_one_parameter():
    study = Study({"tree": Categorical(["oak", "elm"])})
    study.add_table(MATRIX)
    assert list(study.to_dataframe()["tree"][:2]) == ["oak", "elm"]


def test_other_columns_beside_ranks_by_item(parse):
    with pytest.raises(TableError, match="Head the column `person`"):
        parse(",oak,elm,ash / Ann,2,1,3 / Bob,1,3,2")
    parsed = parse("age,oak,elm,ash / 34,2,1,3 / 51,1,3,2", columns={"context": "age"})
    assert parsed.table.context == ["age"] and parsed.answers[0] == "elm > oak > ash"
    parsed = parse("round,oak,elm,ash / 1,2,1,3 / 1,1,3,2 / 2,2,1,3")
    assert parsed.answers[0] == "elm > oak > ash" and "'round' is no part" in parsed.warnings
