"""Random answers, written in each shape and saved in each way, read back the same."""

import csv
import io
import json
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

WORDS = ["oak", "Elm tree", "crème", "'90s", "x, y", 'the "one"', "p;q", "东京"]
NUMBERS = [12, 40, 305, 990, 1001, 77]
SIDES = "abcd"


class Said(NamedTuple):
    """The items as shown, each with a rank that counts those ahead of it."""

    person: str
    items: list
    ranks: list[int]

    def __str__(self):
        tiers = [sorted(map(str, self.having(rank))) for rank in sorted(set(self.ranks))]
        return " > ".join(map(" = ".join, tiers))

    def having(self, rank):
        return [item for item, own in zip(self.items, self.ranks, strict=True) if own == rank]

    @property
    def best(self):
        """The index of the winner, or `None` for a tie."""
        return self.ranks.index(1) if self.ranks.count(1) == 1 else None

    @property
    def worst(self):
        return self.ranks.index(max(self.ranks))

    @property
    def in_order(self):
        return [item for rank in sorted(set(self.ranks)) for item in self.having(rank)]


def long_rows(answers, headings, cells):
    rows = [
        [said.person, number, item, *cells(said, i)]
        for number, said in enumerate(answers, 1)
        for i, item in enumerate(said.items)
    ]
    return [["judge", "task", "item", *headings], *rows]


def wide_rows(answers, headings, cells, sides=SIDES):
    options = [f"item_{side}" for side in sides[: len(answers[0].items)]]
    return [["judge", *options, *headings], *([a.person, *a.items, *cells(a)] for a in answers)]


def win_counts(answers):
    counts = Counter((said.person, *said.items, said.best) for said in answers)
    pairs = dict.fromkeys(key[:3] for key in counts)
    rows = [[*pair, *(counts[*pair, best] for best in (0, 1, None))] for pair in pairs]
    return [["judge", "item_a", "item_b", "wins_a", "wins_b", "ties"], *rows]


def frequencies(answers):
    counts = Counter((said.person, *said.in_order, int(said.best is None)) for said in answers)
    return [["judge", "winner", "loser", "tie", "Freq"], *([*k, n] for k, n in counts.items())]


def items_of(answers):
    return list(dict.fromkeys(item for said in answers for item in said.items))


def matrix(answers):
    wins = Counter(tuple(said.in_order) for said in answers)
    items = items_of(answers)
    return [["", *items], *([a, *(wins[a, b] for b in items)] for a in reversed(items))]


def ranks_by_item(answers):
    items = items_of(answers)
    ranks = [dict(zip(said.items, said.ranks, strict=True)) for said in answers]
    rows = [[a.person, *(r.get(i, "") for i in items)] for a, r in zip(answers, ranks, strict=True)]
    return [["judge", *items], *rows]


class Shape(NamedTuple):
    """The patterns of ranks that a shape can hold, and how to write answers in it."""

    patterns: list[list[int]]
    write: Callable
    options: dict | None = None


DUEL = [[1, 2]]
DUEL_OR_TIE = [[1, 2], [1, 1]]
BEST_WORST = [[1, 2, 2, 4]]
ANY_ORDER = [[1, 2, 3, 4], [1, 1, 3, 4], [1, 2, 2, 2], [1, 1, 3, 3]]
SHAPES = {
    "long ranks": Shape(ANY_ORDER, lambda A: long_rows(A, ["rank"], lambda a, i: [a.ranks[i]])),
    "long best and worst": Shape(
        BEST_WORST,
        lambda A: long_rows(A, ["best", "worst"], lambda a, i: [+(i == a.best), +(i == a.worst)]),
    ),
    "long 1, 0 and -1": Shape(
        BEST_WORST,
        lambda A: long_rows(A, ["choice"], lambda a, i: [(i == a.best) - (i == a.worst)]),
    ),
    "wide best and worst": Shape(
        BEST_WORST,
        lambda A: wide_rows(A, ["best", "worst"], lambda a: [a.items[a.best], a.items[a.worst]]),
    ),
    "wide ranks": Shape(
        ANY_ORDER, lambda A: wide_rows(A, [f"rank_{side}" for side in SIDES], lambda a: a.ranks)
    ),
    "sides from 0": Shape(
        DUEL_OR_TIE,
        lambda A: wide_rows(A, ["choice"], lambda a: [0.5 if a.best is None else a.best], "01"),
    ),
    "labels": Shape(
        DUEL_OR_TIE,
        lambda A: wide_rows(
            A,
            ["label_0", "label_1"],
            lambda a: {0: [1, 0], 1: [0, 1], None: [0.5, 0.5]}[a.best],
            "01",
        ),
    ),
    "codes": Shape(
        DUEL_OR_TIE,
        lambda A: wide_rows(A, ["key"], lambda a: [{0: "f", 1: "j", None: "space"}[a.best]]),
        {"columns": {"winner": "key"}, "values": {"f": "left", "j": "right", "space": "tie"}},
    ),
    "score": Shape(
        DUEL_OR_TIE,
        lambda A: wide_rows(A, ["s"], lambda a: [f"{2.5 * (a.ranks[0] - a.ranks[1]):+}"]),
        {"columns": {"score": "s"}},
    ),
    "chosen and not": Shape(
        DUEL, lambda A: [["judge", "chosen", "not chosen"], *([a.person, *a.in_order] for a in A)]
    ),
    "frequencies": Shape(DUEL_OR_TIE, frequencies),
    "win counts": Shape(DUEL_OR_TIE, win_counts),
    "matrix": Shape(DUEL, matrix),
    "ranks by item": Shape(ANY_ORDER, ranks_by_item),
    "items by place": Shape(
        [[1, 2, 3]],
        lambda A: [["judge", "1st", "2nd", "3rd"], *([a.person, *a.in_order] for a in A)],
    ),
}


@st.composite
def answers_with(draw, patterns):
    pool = draw(st.sampled_from([WORDS, NUMBERS]))
    answers = []
    for _ in range(draw(st.integers(1, 6))):
        ranks = draw(st.permutations(draw(st.sampled_from(patterns))))
        items = draw(st.permutations(pool))[: len(ranks)]
        answers += [Said(draw(st.sampled_from(["Ann", "Bo"])), items, ranks)] * draw(
            st.integers(1, 2)
        )
    return answers


def as_text(rows, delimiter, encoding, title):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows([*title, *rows])
    return buffer.getvalue().encode(encoding)


def as_records(rows):
    return [dict(zip(map(str, rows[0]), row, strict=True)) for row in rows[1:]]


def as_frame(rows):
    return pd.DataFrame(as_records(rows)).replace("", None).infer_objects()


@st.composite
def saved(draw, rows, headings_are_items):
    if not headings_are_items:
        rows = [list(map(draw(st.sampled_from([str, str.upper, str.title])), rows[0])), *rows[1:]]
    form = draw(st.sampled_from(["text", "text", "text", "json", "jsonl", "parquet", "frame"]))
    if form == "json":
        return json.dumps(as_records(rows), indent=1).encode()
    if form == "jsonl":
        return "\n".join(map(json.dumps, as_records(rows))).encode()
    if form != "text":
        return as_frame(rows).to_parquet() if form == "parquet" else as_frame(rows)
    delimiter = draw(st.sampled_from(",;\t|"))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    title = draw(st.sampled_from([[], [["Tasting"], []], [["Results", "May"]]]))
    return as_text(rows, delimiter, encoding, title)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPES)
@settings(max_examples=15)
@given(data=st.data())
def test_any_answers_read_back_from_a_table(parse, name, data):
    shape = SHAPES[name]
    answers = data.draw(answers_with(shape.patterns))
    source = data.draw(saved(shape.write(answers), name in ("matrix", "ranks by item")))
    parsed = parse(source, **shape.options or {})
    people = [answer.person for answer in parsed.table.answers]
    expected = [(None if name == "matrix" else said.person, str(said)) for said in answers]
    assert Counter(zip(people, parsed.answers, strict=True)) == Counter(expected)


@pytest.mark.slow
@given(
    answers_with([*ANY_ORDER, [1, 2], [1, 1]]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([",", ", ", ";"]),
)
def test_any_orders_read_back_from_preflib(parse, answers, encoding, newline, comma):
    numbers = {item: number for number, item in enumerate(items_of(answers), 1)}
    lines = ["# Data Type: TOI", *(f"# ALTERNATIVE NAME {n}: {i}" for i, n in numbers.items())]
    for said in answers:
        tiers = [[str(numbers[i]) for i in said.having(r)] for r in sorted(set(said.ranks))]
        texts = [tier[0] if len(tier) == 1 else "{" + comma.join(tier) + "}" for tier in tiers]
        lines.append(f"2: {comma.join(texts)}")
    expected = [str(said) for said in answers for _ in range(2)]
    assert parse(newline.join(lines).encode(encoding)).answers == expected
