"""The roles `confidence`, `seconds` and `score`."""

import pytest

from botorch_skewpref import Real, Study
from botorch_skewpref.study import TableError

RT = {"seconds": "rt"}


def grades(parsed):
    return [(answer.confidence, answer.seconds) for answer in parsed.table.answers]


@pytest.mark.parametrize("heading", ["rt", "Response Time", "seconds", "time_taken"])
def test_the_usual_headings_are_taken_unasked_and_reported(parse, heading):
    wide = f"x_a,x_b,winner,confidence,{heading} / 1,2,a,3,1.250 / 3,4,b,NA,1200 / 5,6,a,-1,"
    long = f"query,chosen,x,confidence,{heading} / 1,1,1,3,1.250 / 1,0,2,3,1.250"
    long += " / 2,0,3,, / 2,1,4,,1200 / 3,1,5,-1, / 3,0,6,-1,"
    for parsed in (parse(wide), parse(long)):
        assert grades(parsed) == [(3, 1.25), (None, 1200), (-1, None)]
        assert list(parsed.table.parameters) == ["x"] and not parsed.warnings
        assert f"'{heading}' says how long" in parsed.reading and "how sure" in parsed.reading


def test_times_may_have_a_decimal_comma_or_a_unit(parse):
    parsed = parse("winner;loser;rt / oak;elm;1,250 s / elm;ash;0,5 s")
    assert grades(parsed) == [(None, 1.25), (None, 0.5)]


def test_a_column_that_describes_the_options_is_no_role(parse):
    differs = parse("query,chosen,x,seconds / 1,1,5,30 / 1,0,9,60")
    named = parse("query,chosen,x,seconds / 1,1,5,30 / 1,0,9,30", {"seconds": Real(0, 99)})
    sided = parse("x_a,x_b,seconds_a,seconds_b,winner / 5,9,30,30,a")
    for parsed in (differs, named, sided):
        assert grades(parsed) == [(None, None)] and "seconds" in parsed.table.parameters
    words = parse("winner,loser,confidence / oak,elm,high")
    assert grades(words) == [(None, None)] and "'confidence' belongs to neither" in words.warnings


@pytest.mark.parametrize(
    "text",
    [
        "a,b,s / oak,elm,-2 / ash,oak,0.5 / elm,ash,0 / elm,yew,",
        "a,b,s,winner / oak,elm,-2,a / ash,oak,+0.5,b / elm,ash,0,tie / elm,yew,,",
        "query,s,x / 1,-2,oak / 1,-2,elm / 2,.5,ash / 2,.5,oak / 3,0,elm / 3,0,ash / 4,,a / 4,,b",
    ],
)
def test_a_score_gives_the_winner_and_the_confidence(parse, text):
    parsed = parse(text, columns={"score": "s"})
    assert parsed.answers == ["oak > elm", "oak > ash", "ash = elm"]
    assert grades(parsed) == [(2, None), (0.5, None), (0, None)]


def test_a_scale_that_is_not_centred_is_refused(parse):
    rows = " / ".join(f"oak,elm,{1 + i % 7}" for i in range(10))
    with pytest.raises(TableError, match=r"never below 0.*subtract"):
        parse(f"a,b,s / {rows}", columns={"score": "s"})


@pytest.mark.parametrize(
    "text, columns, message",
    [
        ("winner,loser,rt / oak,elm,2 / elm,ash,-1", RT, "Line 3, column 'rt'.*negative time"),
        ("winner,loser,rt / oak,elm,2 / elm,ash,inf", RT, "Line 3, column 'rt'.*not a finite"),
        ("winner,loser,rt / oak,elm,2 s / a,b,3 s / elm,ash,900 ms", RT, "Line 4, column 'rt'"),
        ("winner,loser,c / oak,elm,high", {"confidence": "c"}, "'high' is not a finite number"),
        ("query,chosen,x,t / 1,1,5,1 / 1,0,9,2", {"seconds": "t"}, "cannot be its `seconds`"),
        ("a,b,s,winner / oak,elm,2,a", {"score": "s"}, "disagrees with the winner"),
        ("a,b,c,s / oak,elm,ash,2", {"score": "s"}, "needs two sides"),
        ("a,b,s,c / oak,elm,2,1", {"score": "s", "confidence": "c"}, "only one of the two"),
    ],
)
def test_faults_are_named(parse, text, columns, message):
    with pytest.raises(TableError, match=message):
        parse(text, columns=columns)


@pytest.mark.parametrize("name", ["x", "seconds", "rt"])
def test_an_export_reads_back(parse, tmp_path, name):
    space = {name: Real(0, 9), "y": Real(0, 9)}
    study = Study(space, seed=0)
    study.add([{name: 1, "y": 2}, {name: 1, "y": 3}], 0, confidence=-1.234, seconds=1e-05)
    study.add([{name: 2, "y": 2}, {name: 2, "y": 3}], tie=True)
    study.add([{name: 3, "y": 2}, {name: 3, "y": 3}], 1, seconds=1200)
    study.to_csv(tmp_path / "out.csv")
    for source in (tmp_path / "out.csv", study.to_dataframe()):
        parsed = parse(source)
        assert grades(parsed) == [(-1.234, 1e-05), (None, None), (None, 1200)]
        assert list(parsed.table.parameters) == list(space)
        again = Study(space, seed=0)
        again.add_table(source)
        assert again.to_dataframe().equals(study.to_dataframe())
