import csv
import io
import warnings

import pandas as pd
import pytest
from botorch.exceptions import InputDataWarning, UnsupportedError
from hypothesis import given, settings
from hypothesis import strategies as st

from botorch_skewpref import Categorical, Integer, Real, Study
from botorch_skewpref._utils import _limits
from botorch_skewpref.study import TableError

LONG = """query,chosen,milk,cups,roast
1,0,0.25,1,crème
1,1,1.5,2,dark
2,1,0.75,3,dark
2,0,12.125,1,crème
"""
WIDE = """milk_a,cups_a,roast_a,milk_b,cups_b,roast_b,winner
0.25,1,crème,1.5,2,dark,b
0.75,3,dark,12.125,1,crème,a
"""
EXPECTED = [
    [1, 2, 0.25, 1, "crème"],
    [1, 1, 1.5, 2, "dark"],
    [2, 1, 0.75, 3, "dark"],
    [2, 2, 12.125, 1, "crème"],
]
SAVED_AS = {
    "clean": lambda t: t.encode(),
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16 tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "code page": lambda t: t.encode("cp1252"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "spaces": lambda t: t.replace(",", " ,\u00a0").encode(),
    "capitals": lambda t: (t.split("\n")[0].upper() + t[t.index("\n") :]).encode(),
    "words": lambda t: (
        t.replace("\n1,0,", "\n1,no,")
        .replace("\n1,1,", "\n1,TRUE,")
        .replace(",b\n", ",B\n")
        .encode()
    ),
    "title and gaps": lambda t: ("Tasting, May\n\n" + t.replace("\n", "\r\n,,\r\n")).encode(),
    "joined": lambda t: (t + t.split("\n")[0]).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return Study.from_table(tmp_path / "t.csv", **options)

    return read


def rows(study):
    return study.to_dataframe().to_numpy().tolist()


@pytest.mark.filterwarnings("ignore:The file is not UTF-8")
@pytest.mark.parametrize("text", [LONG, WIDE])
@pytest.mark.parametrize("how", SAVED_AS)
def test_files_as_people_save_them(read, text, how):
    study = read(SAVED_AS[how](text))
    assert rows(study) == EXPECTED
    assert list(study.space.values()) == [
        Real(0.25, 12.125),
        Integer(1, 3),
        Categorical(["crème", "dark"]),
    ]


@pytest.mark.parametrize("text", [LONG, WIDE])
def test_spreadsheets_and_frames(read, text):
    frame, file = pd.read_csv(io.StringIO(text)), io.BytesIO()
    with pd.ExcelWriter(file) as book:
        pd.DataFrame(["notes"]).to_excel(book, sheet_name="about")
        frame.to_excel(book, sheet_name="answers", startrow=2)
    assert rows(read(file.getvalue())) == rows(Study.from_table(frame)) == EXPECTED
    assert rows(read(frame.to_csv())) == EXPECTED


def test_a_guessed_code_page_is_announced_and_can_be_given(read):
    text = LONG.replace("crème", "świeże").encode("cp1250")
    with pytest.warns(InputDataWarning, match="read as"):
        read(text)
    assert "świeże" in read(text, encoding="cp1250").space["roast"].values


@pytest.mark.parametrize(
    "text, ranks",
    [
        ("query,rank,x\nq,2,1\nq,1,2\nq,,3\nq,,4\nr,1,1\nr,1,2", [2, 1, 3, 3, 1, 1]),
        ("query,chosen,x\n1,tie,1\n2,x,5\n1,Tie,2\n2,,3", [1, 1, 1, 2]),
        ("Winner x,Loser x\n1,2\n", [1, 2]),
        ("left_x,right_x,winner\n1,2,tie\n1,3,right", [1, 1, 2, 1]),
        ("x1_1,x1_2,winner\n1,2,1\n", [1, 2]),
    ],
)
def test_ranks_ties_and_other_headings(read, text, ranks):
    assert read(text).to_dataframe()["rank"].tolist() == ranks


@pytest.mark.parametrize(
    "cells, values",
    [
        (["1,234.5", "1,000"], [1234.5, 1000]),
        (["1.234,5", "1.000"], [1234.5, 1000]),
        (["$5", "-$7.50"], [5, -7.5]),
        (["−1e-3", "1 000"], [-0.001, 1000]),
        (["１２", "3"], [12, 3]),
        (["dark", "dark.", "ｄａｒｋ", "soy"], ["dark", "dark", "dark", "soy"]),
        (["5 kg", "7 kg"], [5, 7]),
        (
            ["Oat  milk", "oat milk", "soy", "Oat  milk"],
            ["Oat  milk", "Oat  milk", "soy", "Oat  milk"],
        ),
    ],
)
def test_values(read, cells, values):
    lines = [f"1\t{int(i == 0)}\t{cell}" for i, cell in enumerate(cells)]
    assert read("\n".join(["query\tchosen\tx", *lines])).to_dataframe().x.tolist() == values


@pytest.mark.parametrize(
    "text, message",
    [
        (LONG.replace("0.75", "O.75"), "Line 4, column 'milk'.*not a number"),
        (LONG.replace("0.75", "0.75 l"), "Line 4, column 'milk'.*not a number"),
        (LONG.replace("0.75", "NA"), "Line 4, column 'milk'.*missing"),
        (LONG.replace("0.75", "1e999"), "Line 4, column 'milk'"),
        (LONG.replace("0.75", "0,75"), "Line 4, column 6.*no heading"),
        (LONG.replace("3,dark", "3"), "Line 4, column 'roast'.*missing"),
        (LONG.replace("\n2,1,", "\n2,0,"), "Line 4, column 'chosen'.*exactly one"),
        (LONG.replace("\n2,0,", "\n2,1,"), "Line 4, column 'chosen'.*exactly one"),
        (LONG.replace("\n2,1,", "\n2,maybe,"), "Line 4, column 'chosen'"),
        (LONG + "3,1,1,1,dark", "Line 6, column 'query'.*one option"),
        (LONG.replace("cups", "Milk"), "Line 1, column 'milk'.*two columns"),
        ("query;chosen;x\n1;1;1.250\n1;0;2.500", "Line 2, column 'x'.*1.25 or 1250"),
        ("query,rank,x\n1,2,1\n1,3,2", "Line 2, column 'rank'.*rank 1"),
        (WIDE.replace(",b\n", ",0\n"), "Line 2, column 'winner'"),
        (WIDE.replace("cups_b", "mugs_b"), "Line 1, column 'cups_a'.*no such column"),
        ("a,b\n1,2", "No header"),
        ("", "No header"),
        ("query,chosen,x\n", "no answers"),
        (b"PK\x03\x04broken", "xlsx"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text)


def test_options_of_reading(read):
    text = LONG.replace("query,chosen", "trial,picked")
    study = read(
        text,
        columns={"query": "Trial", "chosen": "picked"},
        ignore=["roast"],
        categorical=["cups"],
        bounds={"milk": (0, 1)},
    )
    assert study.space == {"milk": Real(0, 1), "cups": Categorical(["1", "2", "3"])}
    assert study.best()["milk"] == 0.75
    assert read("query;chosen;x\n1;1;1.250\n1;0;2.500", decimal=",").space["x"] == Integer(
        1250, 2500
    )
    with pytest.raises(TableError, match="no column 'size'"):
        read(LONG, bounds={"size": (0, 1)})


def test_a_large_file_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr("botorch_skewpref.study._tables._layouts._grid.MAX_FILE_BYTES", 10)
    with pytest.raises(UnsupportedError, match="bytes are past the limit"):
        read(LONG)
    assert _limits.MAX_FILE_BYTES > 10


def test_exported_text_stays_text_and_reads_back(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", "007", "'q", 'é, "x"', None, True, 2.5]
    space = {"=name": Categorical(names), "rank": Real(-2, -1)}
    study = Study(space, seed=0)
    study.add([{"=name": n, "rank": -1 - i / 17} for i, n in enumerate(names)], ranking=[3, [1, 2]])
    study.tell(study.ask(), tie=True)
    study.to_csv(tmp_path / "out.csv")
    table = list(csv.reader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig"))))
    assert not any(row[2].startswith(tuple("=+-@0")) for row in table)
    again = Study(space)
    again.add_table(tmp_path / "out.csv")
    assert rows(again) == rows(study)


@st.composite
def spoiled(draw):
    data = bytearray(
        draw(st.sampled_from(list(SAVED_AS.values())))(draw(st.sampled_from([LONG, WIDE])))
    )
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        junk = st.binary(max_size=3) | st.text("\"',;\n\t.e-_0129 ²٣$", max_size=4).map(str.encode)
        data[at : at + draw(st.integers(0, 3))] = draw(junk)
    return bytes(data)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.binary() | spoiled())
def test_any_bytes_give_a_study_or_our_error(read, data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputDataWarning)
        try:
            assert len(read(data)) > 0
        except TableError as error:
            assert str(error).endswith((".", "?"))
