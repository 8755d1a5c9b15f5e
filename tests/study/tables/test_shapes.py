"""Counts, matrices, best and worst, rankings, codes and file formats."""

import io
import json
import sys

import pandas as pd
import pytest

from botorch_skewpref.cli import main
from botorch_skewpref.study import Study, TableError

SOI = (
    "# DATA TYPE: toi / # NUMBER VOTERS: 4 / # ALTERNATIVE NAME 1: oak, red / "
    "# ALTERNATIVE NAME 2: 1.5 / # ALTERNATIVE NAME 3: ash / "
)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("Chosen,Not Chosen,start_time,end_time / oak,elm,1,2", ["oak > elm"]),
        ("chosen,notChosen / oak,elm", ["oak > elm"]),
        ("left,right,chosen,not_chosen / oak,elm,right,left", ["elm > oak"]),
        ("player1,player2,win1,win2 / oak,elm,2,1", ["oak > elm"] * 2 + ["elm > oak"]),
        ("a,b,a_wins,b_wins,draws / oak,elm,0,1,1", ["elm > oak", "elm = oak"]),
        ("home.team,away.team,home.wins,away.wins / oak,elm,,2", ["elm > oak"] * 2),
        ('"oak","elm" / "oak",NA,2 / "elm",0,NA', ["oak > elm"] * 2),
        ("a,b,wins_a,wins_b / oak,elm,2e+00,0", ["oak > elm"] * 2),
        ('```json / # one duel / {"winner": "oak", "loser": "elm"} / ```', ["oak > elm"]),
        ("beat,7,9 / 9,1,- / 7,-,0", ["9 > 7"]),
        (
            "a,b,c,d,most,least / oak,elm,ash,yew,3,4 / oak,elm,ash,,1,",
            ["ash > elm = oak > yew", "oak > ash = elm"],
        ),
        ("a,b,c,worst / oak,elm,ash,elm", ["ash = oak > elm"]),
        ("task,x,best,worst / 1,5,0,1 / 1,6,0,0 / 1,7,1,0", ["7 > 6 > 5"]),
        ("task,x,choice / 1,5,-1 / 1,6,0 / 1,7,1 / 1,8,0", ["7 > 6 = 8 > 5"]),
        ("task,a,b,c,best,worst / 1,oak,elm,ash,b,a / 1,oak,elm,ash,b,a", ["elm > ash > oak"] * 2),
        ("rank_oak,rank_elm,rank_ash / 1,1,3 / 3,2,1", ["elm = oak > ash", "ash > elm > oak"]),
        ("2nd,1st,3rd / oak,elm,ash / yew,fir,", ["elm > oak > ash", "fir > yew"]),
        ("x_a,x_b,x_c,rank_a,rank_b,rank_c / 5,6,7,2,,1", ["7 > 5 > 6"]),
        ("x_0,x_1,label_0,label_1 / 5,6,0,1 / 7,8,0.5,0.5", ["6 > 5", "7 = 8"]),
        ("x_0,x_1,choice / 5,6,0 / 7,8,0.5", ["5 > 6", "7 = 8"]),
        ("x_1,x_2,choice / 5,6,1.0 / 7,8,1.5", ["5 > 6", "7 = 8"]),
        ("a,b,winner / oak,elm,both_bad / oak,elm,tie (bothbad)", ["!elm > !oak", "elm = oak"]),
        (f"{SOI}2: 3,{{1,2}} / 1: 2,3 / 1: 1", ["ash > 1.5 = oak, red"] * 2 + ["1.5 > ash"]),
    ],
)
def test_shapes(parse, text, expected):
    assert parse(text).answers == expected


@pytest.mark.parametrize(
    "text, columns, expected",
    [
        ("up,down / 7,9", {"winner": "up", "loser": "down"}, "7 > 9"),
        ("won,lost,day / 7,9,Monday", {"winner": "won", "loser": "lost"}, "7 > 9"),
        ("a,b,down / oak,elm,a", {"loser": "down"}, "elm > oak"),
        ("a,b,c,up,down / oak,elm,ash,c,a", {"best": "up", "worst": "down"}, "ash > elm > oak"),
        (
            "query,x,up,down / 1,5,0,1 / 1,6,0,0 / 1,7,1,0",
            {"best": "up", "worst": "down"},
            "7 > 6 > 5",
        ),
        ("winner,loser,even / oak,elm,yes", {"tie": "even"}, "elm = oak"),
    ],
)
def test_roles_under_other_headings(parse, text, columns, expected):
    assert parse(text, columns=columns).answers == [expected]


def test_codes(parse):
    text = "left,right,winner / oak,elm,F / oak,elm,j / oak,elm,= / oak,elm,9 / oak,elm,esc / a,b,"
    values = {"f": "left", "j": "Right", "=": "tie", 9: "none", "esc": "skip"}
    parsed = parse(text, values=values)
    assert parsed.answers == ["oak > elm", "elm > oak", "elm = oak", "!elm > !oak"]
    assert "2 of 6 queries have no answer" in parsed.warnings
    numbered = parse("x_1,x_2,winner / 5,6,0 / 7,8,1", values={0: 1, 1: 2})
    assert numbered.answers == ["5 > 6", "8 > 7"]


def test_none_is_no_answer_unless_it_is_given_a_meaning(parse):
    text = "a,b,winner / oak,elm,a / oak,elm,None"
    assert parse(text).answers == ["oak > elm"] and "'None' is read as no" in parse(text).warnings
    assert parse(text, values={"None": "none"}).answers == ["oak > elm", "!elm > !oak"]


def test_what_is_left_out_of_a_ranking_is_reported(parse):
    partial = parse("oak,elm,ash / 1,2,3 / 2,,1 / 0,1,2")
    assert partial.answers == ["oak > elm > ash", "ash > oak", "elm > ash"]
    assert "2 of 3 rankings give some items no rank" in partial.warnings
    extra = parse("id,oak,elm,ash / 1,1,2,3 / 2,2,1,3 / 3,3,1,2")
    assert extra.answers[2] == "elm > ash > oak" and "--column person=id" in extra.warnings
    found = parse(f"{SOI}2: 3,1 / 1: 1").warnings
    assert "1 of 3 orders have just one" in found and "counts 4 voters" in found


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("a,b,winner / oak,elm,f", {}, "--value f=MEANING"),
        ("a,b,winner / oak,elm,f", {"values": {"f": "up"}}, "cannot mean 'up'"),
        ("a,b,winner / oak,elm,f", {"values": {"f": "a", "F": "b"}}, "two meanings"),
        ("x_1,x_2,winner / 5,6,0 / 7,8,1", {"values": {0: 1}}, "1 would be the same side as 0"),
        ("winner,loser / oak,elm", {"values": {"f": "a"}}, "has no such column"),
        ("x_1,x_2,winner / 5,6,1.7", {}, "'1.7' is not 1, 2"),
        ("a,b,c,best,worst / oak,elm,ash,a,a", {}, "contradicts the pick"),
        ("task,x,best,worst / 1,5,1,1 / 1,6,0,0", {}, "worst option cannot be preferred"),
        ("task,x,best,worst / 1,5,1,0 / 1,6,0,1 / 1,7,0,1", {}, "only one worst"),
        ("set,x,best,worst / 1,oak,1,0 / 1,elm,0,1", {}, "hold flags.*--column query=NAME"),
        ("team,won,lost / oak,3,1 / elm,1,3", {}, "totals for each 'team'.*winner=won"),
        ("a,b,wins_a,wins_b / oak,elm,3,2.5", {}, "'2.5' is not a count"),
        ("a,b,votes_a,votes_b,fav / oak,elm,30,2,b", {}, "winner=fav"),
        (",oak,elm / oak,0,0.7 / elm,0.3,0", {}, "'0.7' is not a count"),
        (",oak,elm,Total / oak,0,2,2 / elm,1,0,1", {}, "'Total': this has no row"),
        (",a,b,c / a,0,2,1 / b,1,0,1 / c,1,1,4", {}, "cannot beat itself"),
        ("oak,elm,ash / 5,4,4 / 3,3,2 / 2,2,3", {}, "No header found"),
        ("oak,elm,ash,age / 1,2,3,40 / 2,1,3,31", {}, "give `--ignore age`"),
        (
            "a,b,c,gewinner / 1,2,3,a / 2,1,3,b / 3,1,2,c",
            {},
            "look like a ranking, but not gewinner",
        ),
        ("x_0,x_1,label_0,label_1 / 5,6,0,1 / 5,6,1,0 / 7,8,1,O", {}, "'O' is not 1, 0"),
        ("oak,elm,ash / 1,2,3 / 2,1,3 / 2,3,1 / 1,2,30", {}, "30 is no rank among 3"),
        ("rank1,rank2,rank3 / 2,3,1", {}, "may be a place .* or an item"),
        ("Q1_1,Q1_2,Q1_3 / 2,3,1", {}, "may be a place .* or an item"),
        ("1st,2nd,3rd / oak,elm,oak", {}, "'oak' has two places"),
        ("first,second / oak,elm", {}, "No header found"),
        (f"{SOI}2: 3,4", {}, "Line 6: alternative 4"),
        (f"{SOI}2; 3,1", {}, "Line 6 is not a count and an order"),
        ("# DATA TYPE: wmd / 1,2,3", {}, "only soc, soi, toc, toi"),
        ("2 / 1,oak / 2,elm", {"name": "old.soc"}, "older format"),
        ('{"winner": "a", "loser": "b"} /  / {"winner": "a"', {}, "Line 3 is not valid JSON"),
        ('{"winner": "a", "loser": "b"} /  / {"winner": "a"}', {}, "Line 3, column 'loser'"),
        ('{"winner": ["a", "b"], "loser": ["c"]}', {}, "differ in length"),
        ("[" * 100_000, {}, "nested too deeply"),
        (b"PAR1\0broken", {}, "not a readable Parquet file"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_faults_and_doubts_are_refused(parse, text, options, message):
    with pytest.raises(TableError, match=message):
        parse(text, **options)


FRAME = pd.DataFrame({"a": ["007", "2020-01-01"], "b": ["x", "y"], "winner": ["b", "a"]})


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(parse, orient):
    text = FRAME.to_json(orient=orient, indent=1)
    assert parse(text).answers == ["x > 007", "2020-01-01 > y"]


def test_nested_json(parse):
    parsed = parse('{"a": {"x": 0.1, "n": 1}, "b": {"x": 1.234, "n": 2}, "winner": "b"}')
    assert parsed.table.answers[0].options == [{"x": 0.1, "n": 1}, {"x": 1.234, "n": 2}]


def test_parquet_keeps_a_named_index(parse):
    frame = FRAME.set_index(pd.Index(["p", "q"], name="judge"))
    parsed = parse(frame.to_parquet())
    assert parsed.answers == ["x > 007", "2020-01-01 > y"]
    assert [answer.person for answer in parsed.table.answers] == ["p", "q"]


def test_parquet_without_pyarrow_names_the_extra(parse, monkeypatch):
    data = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"\[parquet\]"):
        parse(data)


def test_a_matrix_as_a_frame_or_a_workbook(parse):
    matrix = pd.DataFrame([[0, 2], [1, 0]], index=[7, 9], columns=[7, 9])
    matrix.to_excel(book := io.BytesIO())
    assert parse(matrix).answers == parse(book.getvalue()).answers == ["7 > 9", "7 > 9", "9 > 7"]


@pytest.mark.slow
def test_codes_reach_a_study_and_the_commands(tmp_path, capsys):
    file = tmp_path / "keys.csv"
    file.write_text("left,right,winner\noak,elm,f\nelm,oak,j\nelm,oak,==\n")
    values = {"f": "left", "j": "right", "==": "tie"}
    study = Study.from_table(file, seed=0, values=values)
    study.add_table(file, values=values)
    assert study.to_dataframe()["rank"].tolist() == [1, 2, 2, 1, 1, 1] * 2
    flags = [f"--value={code}={meaning}" for code, meaning in values.items()]
    with pytest.raises(SystemExit, match="0"):
        main(["suggest", str(file), "--json", *flags])
    assert json.loads(capsys.readouterr().out)["best"] == {"item": "oak"}
    with pytest.raises(SystemExit, match="0"):
        main(["create", str(tmp_path / "s.db"), str(file), *flags])
    assert len(Study.load(tmp_path / "s.db")) == 3
