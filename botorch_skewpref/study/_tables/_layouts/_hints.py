"""The error for a table that fits no layout.

It recommends flags only if the table can be read with them, and the headings agree with them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from botorch_skewpref.study._tables._layouts._cells import FLAGS, HALF, Cell, Row, TableError, hint
from botorch_skewpref.study._tables._layouts._header import Header, no_such_column
from botorch_skewpref.study._tables._layouts._numbers import is_number
from botorch_skewpref.study._tables._layouts._option_columns import match_sides
from botorch_skewpref.study._tables._layouts._ranks import BEST, NOT_PICKED
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._roles import ANSWER_ROLES, suggests
from botorch_skewpref.study._tables._layouts._stray_rows import RECIPE
from botorch_skewpref.study._tables._layouts._text import column_key, normalise

_SAMPLE = 50
_MAX_TRIALS = 6
_MAX_LISTED = 6
# A column of codes may have one for a tie, for none and for no answer, besides the sides.
_MAX_OTHER_CODES = 3
_SIGN = "a score below 0 says that the first side won"

# The column of each role that a table lacks.
_Guess = dict[str, int]
# Says whether answers can be read from the rows below a header.
_Reader = Callable[[Header, list[Row]], bool]


def no_header_error(rows: list[Row], options: ReadOptions, try_reading: _Reader) -> TableError:
    """Say why no header was found among a table's rows."""
    if not rows:
        return TableError("No header found: the table is empty.")
    start = _likeliest_header(rows[:_SAMPLE])
    header = Header(rows[start], options)
    for name in options.given_roles.values():
        if column_key(name) not in header.keys:
            return no_such_column(name, header.names)
    names = list(filter(None, header.names))
    listed = ", ".join(names[:_SAMPLE]) + (" and more" if len(names) > _SAMPLE else "")
    return TableError(
        f"No header found. Line {header.row.line} has the columns {listed}. "
        "A table needs `query` and `chosen` (or `rank`), or `winner` and pairs such as `price_a` "
        f"and `price_b`, or another shape in docs/tables.md. "
        + _advise(header, rows[start + 1 :], try_reading)
    )


def _likeliest_header(rows: list[Row]) -> int:
    """The index of the first row that is nearly full, or else of the fullest."""
    width = max(len(row.cells) for row in rows)
    filled = [row.count_filled() for row in rows]
    enough = min(max(width - 1, 2), max(filled))
    return next(i for i, count in enumerate(filled) if count >= enough)


def _advise(header: Header, rows: list[Row], try_reading: _Reader) -> str:
    known = header.find_roles(ANSWER_ROLES).values()
    tokens = {
        j: [normalise(row.cells[j]) if j < len(row.cells) else "" for row in rows[:_SAMPLE]]
        for j in header.columns(excluding=known)
    }
    guesses = [*_long_guesses(header, tokens, len(rows)), *_wide_guesses(header, tokens)]
    supported = [g for g in guesses if all(suggests(header.names[j], r) for r, j in g.items())]
    readable = []
    for guess in supported[:_MAX_TRIALS]:
        given = {**header.options.given_roles, **{r: header.names[j] for r, j in guess.items()}}
        if try_reading(Header(header.row, replace(header.options, columns=given)), rows):
            readable.append(guess)
    if len(readable) == 1 and len(supported) <= _MAX_TRIALS:
        flags = [f"{role}={header.names[j]}" for role, j in readable[0].items()]
        condition = f", if {_SIGN}" if "score" in readable[0] else ""
        return f"Try {hint('column', *flags)}{condition}."
    if not guesses:
        return (
            "Give other names with `--column ROLE=NAME`. If no names would do, this is not a shape "
            f"that can be read. {RECIPE}"
        )
    return _list_candidates(header, readable or supported or guesses, tokens)


def _list_candidates(header: Header, guesses: list[_Guess], tokens: dict[int, list[str]]) -> str:
    def describe(column: int) -> str:
        values = sorted(set(filter(None, tokens[column])))
        more = ", …" if len(values) > _MAX_LISTED else ""
        return f"{header.names[column]!r} ({', '.join(values[:_MAX_LISTED])}{more})"

    roles = dict.fromkeys(role for guess in guesses for role in guess)
    answers = dict.fromkeys(j for g in guesses for role, j in g.items() if role != "query")
    queries = dict.fromkeys(guess["query"] for guess in guesses if "query" in guess)
    text = f"The answer could be in {' or '.join(map(describe, answers))}"
    if queries:
        text += f", and the query's number in {' or '.join(repr(header.names[j]) for j in queries)}"
    text += f". Say which with {' and '.join(hint('column', f'{role}=NAME') for role in roles)}"
    if "winner" in roles:
        text += ", and what any codes mean with `--value CODE=MEANING`"
        if any((FLAGS | HALF).issuperset(tokens[j]) for j in answers):
            text += ". If 1 says that one side won, the role is `first-won` or `second-won`"
    if "score" in roles:
        text += f". Note that {_SIGN}"
    return f"{text}. If it is in none, this is not a shape that can be read. {RECIPE}"


def _long_guesses(header: Header, tokens: dict[int, list[str]], num_rows: int) -> Iterator[_Guess]:
    """A column of runs of equal values, and another with one pick or a ranking in each run."""
    found = header.find_roles(("query", "chosen", "rank"))
    for query_column, queries in tokens.items():
        starts = [0, *(i for i in range(1, len(queries)) if queries[i] != queries[i - 1])]
        # A sample may end in the middle of a query.
        runs = list(pairwise(starts if num_rows > _SAMPLE else [*starts, len(queries)]))
        if not runs or any(end - start < 2 for start, end in runs):
            continue
        for role, fits in (("chosen", _has_one_pick), ("rank", _is_ranking)):
            for column, values in tokens.items():
                if all(fits(values[start:end]) for start, end in runs):
                    guess = {"query": query_column, role: column}
                    if all(guess.get(known) == j for known, j in found.items()):
                        yield {r: j for r, j in guess.items() if r not in found}


def _wide_guesses(header: Header, tokens: dict[int, list[str]]) -> Iterator[_Guess]:
    """The columns of no side that have few values, or that name an option in most rows."""
    for grouping in match_sides({j: header.names[j] for j in tokens})[:1]:
        options = list(zip(*(tokens[j] for j in grouping.columns), strict=True))
        for j in sorted(tokens.keys() - grouping.columns):
            values = set(filter(None, tokens[j]))
            named = sum(token in row for token, row in zip(tokens[j], options, strict=True))
            has_few = 0 < len(values) <= len(grouping.sides) + _MAX_OTHER_CODES
            is_score = suggests(header.names[j], "score") and _are_signed(values)
            if is_score and len(grouping.sides) == 2:
                yield {"score": j}
            elif has_few or 2 * named > len(options):
                yield {"winner": j}


def _are_signed(tokens: set[str]) -> bool:
    numbers = [token for token in tokens if is_number(Cell(token, 0, ""))]
    return any(token.startswith(("-", "+", "\N{MINUS SIGN}")) for token in numbers)


def _has_one_pick(tokens: list[str]) -> bool:
    return sum(token in BEST for token in tokens) == 1 and (BEST | NOT_PICKED).issuperset(tokens)


def _is_ranking(tokens: list[str]) -> bool:
    return sorted(tokens) == sorted(map(str, range(1, len(tokens) + 1)))
