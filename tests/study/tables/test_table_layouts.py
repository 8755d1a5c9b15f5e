"""The tables that people really have. In these, `/` separates lines."""

import io
import itertools
import pickle
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from botorch.exceptions import InputDataWarning

from botorch_skewpref.study import Real, Study, TableError


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        data = content.replace(" / ", "\n").encode() if isinstance(content, str) else content
        (tmp_path / "t.csv").write_bytes(data)
        return Study.from_table(tmp_path / "t.csv", seed=0, **options)

    return read


def picks(study):
    """Each answer's values of the first parameter, from the best down."""
    frame = study.to_dataframe().sort_values(["query", "rank"], kind="stable")
    return [part[next(iter(study.space))].tolist() for _, part in frame.groupby("query")]


MINT = [["mint", "chai"], ["oolong", "mint"]]


@pytest.mark.filterwarnings("ignore::botorch.exceptions.InputDataWarning")
@pytest.mark.parametrize(
    "text, expected",
    [
        ("winner,loser / mint,chai / oolong,mint", MINT),
        ("chosen,rejected / mint,chai / oolong,mint", MINT),
        ("left,right,winner / mint,chai,mint / mint,oolong,Oolong", MINT),
        ("left,right,choice / mint,chai,left / mint,oolong,right", MINT),
        ("model_a,model_b,winner / mint,chai,model_a / mint,oolong,model_b", MINT),
        ("tea1,tea2,choice / mint,chai,choice1 / mint,oolong,choice2", MINT),
        ("teaA,teaB,selected / mint,chai,Option A / mint,oolong,Option B", MINT),
        ("tea_A,tea_B,is_A_selected / mint,chai,1 / mint,oolong,0", MINT),
        ("tea_a,tea_b,b_wins / mint,chai,no / mint,oolong,yes", MINT),
        ("tea_a,tea_b,chosen_a,chosen_b / mint,chai,1,0 / mint,oolong,0,1", MINT),
        ("trial,tea_1,tea_2,selected / 1,mint,chai,1 / 2,mint,oolong,2", MINT),
        ("trial,choice,tea / 1,1,mint / 1,0,chai / 2,0,mint / 2,1,oolong", MINT),
        ("question,selected,tea / 1,x,mint / 1,,chai / 2,,mint / 2,x,oolong / 3,,a / 3,,b", MINT),
        (",winner,loser / 4,mint,chai / 17,oolong,mint", MINT),
        ("Unnamed: 0,query,rank,tea / 9,1,1,mint / 3,1,2,chai / 5,2,1,oolong / 6,2,2,mint", MINT),
        ('"winner","loser" / "2","mint","chai" / "5","oolong","mint"', MINT),
        ("sugar1,sugar2,q1,winner / 5,9,x,1 / 3,4,y, / 3,8,z,2", [[5, 9], [8, 3]]),
        (
            "price.red,price.blue,price.green,choice / 1,2,3,blue / 4,5,6,green",
            [[2, 1, 3], [6, 4, 5]],
        ),
        ("red.price,blue.price,red.size,blue.size,choice / 1,2,3,4,blue", [[2, 1]]),
        ("x_a,x_b,x_c,winner / 1,2,3,c / 4,5,,b", [[3, 1, 2], [5, 4]]),
        ("x_1,x_2,winner / 2,1,1", [[2, 1]]),
        ("item_a,item_b,winner / 7,12,12 / 12,30,12", [[12, 7], [12, 30]]),
        ("winner,loser,count / mint,chai,2 / chai,mint,0", MINT[:1] * 2),
        ("query,chosen,x,count / 1,1,5,2 / 1,0,9,2", [[5, 9]] * 2),
        ("query,chosen,count / 1,1,5 / 1,0,9", [[5, 9]]),
        ("query,chosen,person / 1,1,x / 1,0,y", [["x", "y"]]),
    ],
)
def test_layouts(read, text, expected):
    assert picks(read(text)) == expected


@pytest.mark.parametrize("heading", ["person", "respondent", "Observer", "rater"])
def test_query_numbers_may_restart_for_each_person(read, heading):
    text = f"{heading},query,rank,price / p,1,1,5 / p,1,2,9 / q,1,1,3 / q,1,2,8"
    named, pooled = read(text), read(text, ignore=[heading])
    assert picks(named) == picks(pooled) == [[5, 9], [3, 8]]
    assert (named.people, pooled.people) == (["p", "q"], [])


@pytest.mark.parametrize(
    "text, message, columns, expected",
    [
        (
            "item_a,item_b,winner / B,A,A / C,A,A",
            "'A' could be a side or an item.*winner-item=winner",
            {"winner-item": "winner"},
            [["A", "B"], ["A", "C"]],
        ),
        (
            "item_a,item_b,winner / B,A,A / C,A,A",
            "winner-side=winner",
            {"winner-side": "winner"},
            [["B", "A"], ["C", "A"]],
        ),
        (
            "id,query,rank,x / 7,1,1,5 / 7,1,2,9 / 8,1,1,3 / 8,1,2,8",
            "person=id",
            {"person": "id"},
            [[5, 9], [3, 8]],
        ),
        (
            "id,query,chosen,x / 7,1,1,5 / 7,1,0,9 / 8,1,1,3 / 8,1,0,8",
            "person=NAME",
            {"person": "id"},
            [[5, 9], [3, 8]],
        ),
        (
            "x_a,x_b,choice / 1,2,0 / 3,4,1",
            "first-won=choice.*second-won=choice",
            {"second-won": "choice"},
            [[1, 2], [4, 3]],
        ),
        (
            "set,took,x / 1,1,5 / 1,0,9 / 2,0,3 / 2,1,8",
            "columns set, took, x.*--column query=set --column chosen=took",
            {"query": "set", "chosen": "took"},
            [[5, 9], [8, 3]],
        ),
        ("x_a,x_b,fav / 1,2,a / 3,4,b", "--column winner=fav", {"winner": "fav"}, [[1, 2], [4, 3]]),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(read, text, message, columns, expected):
    with pytest.raises(TableError, match=message):
        read(text)
    assert picks(read(text, columns=columns)) == expected


def test_each_failure_has_its_own_cause(read, tmp_path):
    Study({"x": Real(0, 1)}, tmp_path / "s.db")
    good = "query,chosen,tea / 1,1,crème / 1,0,thé / 2,1,café / 2,0,chai".replace(
        " / ", "\n"
    ).encode()
    for content, options, message in [
        (b" \n", {}, "is empty"),
        ((tmp_path / "s.db").read_bytes(), {}, "perhaps a study"),
        ("query,chosen,x,y / ,,g,ml / 1,1,5,2 / 1,0,9,3", {}, "Line 2 looks like a row of units"),
        ("trial,picked,x / 1,1,5 / 1,0,9", {"columns": {"query": "trail"}}, "Did you mean 'trial'"),
        (good.replace(b"chai", b"ch\xe2i"), {}, "Line 5 is not valid UTF-8"),
        ("set,took,,, / 1,1,,, / 1,0,,,", {}, "No header found. Line 1 has the columns set, took"),
        ("query,chosen,x / 1,,5 / 1,,9", {}, "no answers in the table yet"),
    ]:
        with pytest.raises(TableError, match=message), warnings.catch_warnings(action="ignore"):
            read(content, **options)


def test_a_formula_without_a_value_is_named(read):
    book = openpyxl.Workbook()
    for row in (["query", "rank", "x", "note"], [1, 1, 5, "=1+1"], [1, "=1+1", 9], [1, 3, 7]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    with pytest.raises(TableError, match="Line 3, column 'rank'.*B3 has no stored value"):
        read(file.getvalue(), ignore=["note"])


@pytest.mark.parametrize(
    "column, message",
    [
        (["1", "2", "1", "2"], "'odd' only numbers"),
        (["too sweet", "quite nice", "a bit flat", "best so far"], "'odd' looks like remarks"),
        (["010", "020", "030", "010"], "'odd': '010' is read as a number"),
        (["oat", "NA", "soy", "oat"], "'odd': 'NA' on line 3 is read as a category"),
        (["7", "7", "8", "8"], "'odd' never differs.*person=odd.*--ignore odd"),
    ],
)
def test_a_doubtful_column_is_named(read, column, message):
    rows = [f"{i // 2},{i % 2},{i * i},{cell}" for i, cell in enumerate(column)]
    with pytest.warns(InputDataWarning, match=message):
        assert "odd" in read(" / ".join(["query,chosen,x,odd", *rows])).space


def test_a_slip_in_a_name_never_merges_two_peoples_answers(read):
    with pytest.raises(TableError, match="query 1 has one option"):
        read("person,query,rank,x / pp,1,1,5 / p,1,2,9 / q,1,1,3 / q,1,2,8")
    with pytest.warns(InputDataWarning, match="'person' differs within a query"):
        read("person,query,rank,x / pp,1,1,5 / p,1,2,9 / q,2,1,3 / q,2,2,8")
    with pytest.warns(InputDataWarning, match="several options of rank 1"):
        read("query,rank,x / 1,1,5 / 1,2,9 / 1,1,3 / 1,2,8")


def test_planned_rows_are_counted(read):
    with pytest.warns(InputDataWarning, match="2 of 3 queries have no answer yet"):
        read("x_a,x_b,winner / 1,2,a / 3,4, / 5,6,")


def proposals(frame):
    """What a study of these options, shown in pairs, asks and recommends."""
    frame = frame.assign(query=np.arange(len(frame)) // 2, chosen=np.arange(len(frame)) % 2)
    with warnings.catch_warnings(action="ignore"):
        study = pickle.loads(pickle.dumps(Study.from_table(frame, seed=0)))
        return pd.DataFrame([*study.ask(6).options, study.recommend()])


def test_proposals_share_the_context():
    rng = np.random.default_rng(0)
    found = proposals(pd.DataFrame({"id": np.arange(40) // 10, "x": rng.random(40)}))
    assert found.id.tolist() == [3] * 7


@pytest.mark.slow
def test_proposals_keep_flags_and_shares():
    rng = np.random.default_rng(0)
    kind = rng.integers(4, size=120)
    frame = pd.DataFrame({name: (kind == i) * 1 for i, name in enumerate("abc")})
    frame["extra"] = (kind < 2) * rng.integers(2, size=120)
    shares = rng.multinomial(100, [0.3, 0.3, 0.4], 120)
    found = proposals(
        frame.assign(flour=shares[:, 0], x=rng.random(120), sugar=shares[:, 1], fat=shares[:, 2])
    )
    assert (found.a + found.b + found.c <= 1).all() and (found.extra <= found.a + found.b).all()
    assert (found.flour + found.sugar + found.fat == 100).all()


@pytest.mark.slow
def test_proposals_keep_to_the_combinations_that_exist():
    rng = np.random.default_rng(0)
    engine = rng.choice(["petrol", "battery"], 200)
    charger = np.where(engine == "petrol", "none", rng.choice(["none", "fast"], 200))
    found = proposals(pd.DataFrame({"engine": engine, "charger": charger, "x": rng.random(200)}))
    assert not ((found.engine == "petrol") & (found.charger == "fast")).any()
    menu = [(kind, level) for kind, level in itertools.product("ab", (1, 4, 17, 24))][1:]
    found = proposals(
        pd.DataFrame([menu[i] for i in rng.integers(7, size=600)], columns=["kind", "level"])
    )
    assert set(zip(found.kind, found.level, strict=True)) <= set(menu)


def test_rejections_in_both_layouts(read):
    long = read("query,chosen,rejected,x / 1,1,,1 / 1,0,,2 / 1,0,yes,3 / 2,0,1,4 / 2,0,1,5")
    wide = read("x_a,x_b,x_c,rejected_a,rejected_b,rejected_c,winner / 1,2,3,0,0,1,a / 4,5,,1,1,,")
    assert long.to_dataframe().equals(wide.to_dataframe())
    assert long.to_dataframe().rejected.tolist() == [0, 0, 1, 1, 1]
