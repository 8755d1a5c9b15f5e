"""Tables that could be taken for something else, and the advice that errors give."""

import re
import shlex

import pytest

from botorch_skewpref import Categorical, Integer
from botorch_skewpref.study import TableError


@pytest.mark.parametrize(
    "text, names",
    [
        ("winner,loser / 12,700 / 31,12", (12, 31, 700)),
        ("left,right,winner / 12,700,12 / 31,12,31", (12, 31, 700)),
        ("script_chosen,script_not_chosen / 12,700 / 31,12", (12, 31, 700)),
        ("query,chosen,item_id / 1,1,12 / 1,0,700", (12, 700)),
        ("winner,loser / 012,700 / 12,012", ("012", "12", "700")),
    ],
)
def test_numbered_items_are_names(parse, text, names):
    parsed = parse(text)
    assert list(parsed.table.parameters.values()) == [Categorical(names)]
    assert "are names" in parsed.reading


def test_numbers_are_amounts_if_a_bound_a_heading_or_an_export_says_so(parse):
    bounded = parse("winner,loser / 12,700", bounds={"item": (0, 900)})
    assert bounded.table.parameters == {"item": Integer(0, 900)}
    named = parse("sugar_winner,sugar_loser / 12,700")
    assert named.table.parameters == {"sugar": Integer(12, 700)}
    assert "--categorical sugar" in named.reading
    assert parse("query,rank,item / 1,1,12 / 1,2,700").table.parameters["item"] == Integer(12, 700)


def hinted(error):
    """The roles that an error tells the user to try, as a shell would split them."""
    match = re.search(r"Try `(.*?)`", str(error.value))
    return match and dict(word.split("=") for word in shlex.split(match[1])[1::2])


@pytest.mark.parametrize(
    "text, roles",
    [
        ("a,b,My Pick,day / oak,elm,a,b / ash,oak,b,b", {"winner": "My Pick"}),
        ("a,b,key.keys,key.rt,date / oak,elm,a,1,x / ash,oak,b,2,x", {"winner": "key.keys"}),
        ("obs,choice,x,y / 1,1,0,2 / 1,0,0,3 / 2,0,1,0 / 2,1,2,0", {"query": "obs"}),
        ("obs,took,x / 1,1,5 / 1,0,9 / 2,0,3 / 2,1,8", {"query": "obs", "chosen": "took"}),
    ],
)
def test_a_hint_works_when_pasted(parse, text, roles):
    with pytest.raises(TableError) as error:
        parse(text)
    assert hinted(error) == roles
    assert len(parse(text, columns=roles).answers) == 2


@pytest.mark.parametrize(
    "text, listed",
    [
        ("a,b,worst_choice / oak,elm,a / ash,oak,b", "'worst_choice'"),
        ("a,b,user_id / oak,elm,1 / ash,oak,2", "'user_id'"),
        ("a,b,vote,answer / oak,elm,a,b / ash,oak,b,b", "'vote' .* or 'answer'"),
        ("a,b,response / oak,elm,f / ash,oak,j", r"'response' \(f, j\)"),
        ("trial_type,trial_index,x_1,x_2,response / t,1,5,6,0 / t,2,7,8,1", "in 'response'"),
    ],
)
def test_otherwise_columns_are_listed_and_none_is_chosen(parse, text, listed):
    with pytest.raises(TableError, match=listed) as error:
        parse(text)
    assert hinted(error) is None


def test_advice_on_an_unused_column_fits_its_heading_and_cells(parse):
    found = parse("winner,loser,Rater ID,start time,key.rt / oak,elm,r,noon,0.5").warnings
    flags = re.findall(r"give `(--column .*?)`", found)
    assert list(map(shlex.split, flags)) == [
        ["--column", "person=Rater ID"],
        ["--column", "seconds=key.rt"],
    ]


SURVEY = (
    "1,1,80,1 / 1,0,90,0 / 1,0,0,0 / 2,0,70,1 / 2,0,95,1 / 2,1,0,0 / 3,0,0,0 / 3,0,99,0 / 3,1,75,1"
)


def test_none_of_these_rejects_the_others(parse):
    parsed = parse(f"query,chosen,price,zoom / {SURVEY}")
    assert parsed.answers == ["80 > 90", "!70 > !95", "75 > 99"]
    assert parsed.table.parameters["price"] == Integer(70, 99)
    assert "none of these" in parsed.warnings and "In 1 answers" in parsed.reading


@pytest.mark.parametrize(
    "text, expected",
    [
        ("task,rank,tea / 1,1,mint / 1,2,None of these / 1,3,chai", ["mint > !chai"]),
        ("task,chosen,x,no_choice / 1,0,5,0 / 1,0,7,0 / 1,1,,1", ["!5 > !7"]),
    ],
)
def test_none_of_these_in_words(parse, text, expected):
    parsed = parse(text)
    assert parsed.answers == expected and len(parsed.table.parameters) == 1


@pytest.mark.parametrize(
    "text",
    [
        f"query,chosen,price,zoom,rejected / {SURVEY}",
        "query,chosen,x,y / 1,1,5,1 / 1,0,0,0 / 2,0,7,2 / 2,1,0,0 / 3,1,9,4 / 3,0,0,0",
        "query,chosen,car,bus / " + " / ".join(f"{q},1,1,0 / {q},0,0,1 / {q},0,0,0" for q in "123"),
    ],
)
def test_an_option_of_zeros_may_be_real(parse, text):
    answers = parse(text).table.answers
    assert all(not a.rejected and not any(a.options[-1].values()) for a in answers[:2])


@pytest.mark.parametrize(
    "text, expected",
    [
        ("winner,loser,Freq / oak,elm,2 / elm,oak,1", ["oak > elm"] * 2 + ["elm > oak"]),
        ("query,chosen,x,counts / 1,1,5,2 / 1,0,9,2", ["5 > 9"] * 2),
        ("query,chosen,frequency / 1,1,440 / 1,0,220", ["440 > 220"]),
        ("winner,loser,tie / oak,elm,0 / ash,oak,1", ["oak > elm", "ash = oak"]),
        ("a,b,winner,draw / oak,elm,b,no / ash,oak,,yes", ["elm > oak", "ash = oak"]),
        ("query,chosen,tie,x / 1,1,0,5 / 1,0,0,9 / 2,0,1,3 / 2,0,1,4", ["5 > 9", "3 = 4"]),
        ("query,chosen,tie / 1,1,red / 1,0,blue", ["red > blue"]),
        ("a,b,c,winner,worst / oak,elm,ash,a,b", ["oak > ash > elm"]),
        ("a,b,winner,loser / oak,elm,b,a / ash,oak,a,b", ["elm > oak", "ash > oak"]),
        ("x_0,x_1,x_2,choice / 5,6,7,1 / 8,9,3,0", ["6 > 5 = 7", "8 > 3 = 9"]),
        ("a,b,score_a,score_b,winner / oak,elm,3,1,a / ash,oak,0,2,b", ["oak > elm", "oak > ash"]),
    ],
)
def test_every_part_of_the_answer_counts_and_none_is_an_input(parse, text, expected):
    parsed = parse(text)
    assert parsed.answers == expected and len(parsed.table.parameters) == 1


def test_a_score_stays_an_input_if_it_can_lose_or_has_a_bound(parse):
    text = "a,b,score_a,score_b,winner / oak,elm,3,1,a"
    assert "'score' is never lower" in parse(text).warnings
    assert "score" in parse(text, bounds={"score": (0, 5)}).table.parameters
    parsed = parse(f"{text} / ash,oak,0,2,a")
    assert "score" in parsed.table.parameters
    assert "--ignore score_a --ignore score_b" in parsed.warnings


def test_an_exports_parameters_take_no_new_role(parse):
    table = parse("query,rank,x,freq,tie,worst / 1,1,5,2,1,0 / 1,2,9,2,1,1").table
    assert list(table.parameters) == ["x", "freq", "tie", "worst"]
    assert [answer.ranking for answer in table.answers] == [[0, 1]]


def test_spellings_of_a_person_are_merged_and_reported(parse):
    parsed = parse("judge,winner,loser / ann,oak,elm / Ann,Oak,ash / Ann,oak,yew / Bo,elm,ash")
    assert [answer.person for answer in parsed.table.answers] == ["Ann", "Ann", "Ann", "Bo"]
    assert "'ann' as 'Ann'" in parsed.reading and "'Oak' as 'oak'" in parsed.reading
    exported = parse("person,query,rank,x / ann,1,1,5 / ann,1,2,6 / Ann,2,1,5 / Ann,2,2,6")
    assert [answer.person for answer in exported.table.answers] == ["ann", "Ann"]
    assert "two people" in exported.warnings


def test_spellings_that_are_compared_stay_apart(parse):
    assert parse("a,b,winner / G,g,g / G,e,G").answers == ["g > G", "G > e"]
    tunes = "key_a,key_b,bpm_a,bpm_b,winner / G,g,90,80,a"
    assert parse(f"{tunes} / g,e,70,60,a / e,G,50,40,a").answers == ["G > g", "g > e", "e > G"]
    slip = parse(f"{tunes} / G,e,70,60,a")
    assert slip.answers == ["G > G", "G > e"] and "'G' and 'g' meet on line 2" in slip.warnings


def test_only_an_export_loses_an_apostrophe(parse):
    text = "query,chosen,'genre / 1,1,'80s / 1,0,80s"
    assert parse(text).table.parameters == {"'genre": Categorical(["'80s", "80s"])}
    assert parse(text, {"'genre": Categorical(["80s", "'80s"])}).answers == ["'80s > 80s"]
    exported = parse("query,rank,genre / 1,1,'80s / 1,2,jazz")
    assert exported.answers == ["80s > jazz"] and "apostrophe" in exported.reading


def test_a_number_that_is_both_a_side_and_an_item_is_refused(parse):
    text = "mix_1,mix_2,winner / 2,1,2 / 1,2,2"
    with pytest.raises(TableError, match="winner-side=winner.*winner-item=winner"):
        parse(text)
    assert parse(text, columns={"winner-item": "winner"}).answers == ["2 > 1", "2 > 1"]


DUELS = "query,chosen,tea,sugar / 1,1,mint,5 / 1,0,chai,9 / 2,0,mint,3 / 2,1,chai,8"


@pytest.mark.parametrize(
    "text, cause",
    [
        (f"{DUELS} / Total,2,,25", "Line 6 looks like a row of totals"),
        ("winner,loser / oak,elm / ash,oak / Total,2", "Line 4 looks like a row of totals"),
        ("a,b,wins_a,wins_b / oak,elm,3,1 / Sum,,3,1", "Line 3 looks like a row of totals"),
        (",oak,elm / oak,0,3 / elm,1,0 / Total,1,3", "Line 4 looks like a row of totals"),
        (f"```csv / {DUELS} / ```", "Line 7 is a Markdown code fence"),
        ("|winner|loser| / |---|---| / |oak|elm|", "Line 2 is the rule of a Markdown table"),
        ("a,b,g_a,g_b,winner / ,,(g),(g), / x,y,1,2,a", "Line 2 looks like a row of units"),
        ("query,chosen,tea,sugar / ,,,g / q,x,mint,5 / q,,chai,9", "Line 2 .* row of units"),
        ("winner,loser / -,- / oak,elm", "Line 2 looks like a row of units"),
        (DUELS.replace("2,1,chai", "2,1.,chai"), r"line 5, '1\.' ends in a stray full stop"),
        (DUELS.replace("2,1,chai", "2.,1,chai"), r"line 5, '2\.' ends in a stray full stop"),
        (DUELS.replace(",8", ",8.5."), r"line 5, '8\.5\.' ends in a stray full stop"),
        ("a,b,winner / oak,elm,a / ash,oak,b.", r"line 3, 'b\.' ends in a stray full stop"),
        ('winner,loser,count / oak,elm,"1,000"', "may have thousands"),
        (
            "Case ID,task,chosen,x / " + " / ".join(f"{i},1,1,5 / {i},1,0,9" for i in range(17)),
            "start again for each 'Case ID'. Give `--column 'person=Case ID'`",
        ),
        (
            'StartDate,Q1 / Start Date,Which? / "{""ImportId"":""startDate""}",x / 2020,oak',
            "raw Qualtrics export.*pandas.*docs/recipes.md",
        ),
        ("name,stars / oak,4 / elm,2", "not a shape that can be read.*docs/recipes.md"),
    ],
)
def test_an_error_names_the_cause(parse, text, cause):
    with pytest.raises(TableError, match=cause):
        parse(text)


def test_an_item_may_be_called_total_or_none(parse):
    assert parse("winner,loser / Shell,Esso / Total,Shell").answers[1] == "Total > Shell"
    assert parse("milk_a,milk_b,winner / oat,none,none").answers == ["none > oat"]
