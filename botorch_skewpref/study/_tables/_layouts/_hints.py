"""The error for a table that fits no layout, with the flags that might make it readable."""

from __future__ import annotations

from itertools import pairwise

from botorch_skewpref.study._tables._layouts._cells import FLAGS, YES, Row, TableError
from botorch_skewpref.study._tables._layouts._header import Header, no_such_column
from botorch_skewpref.study._tables._layouts._option_columns import (
    KNOWN_SIDES,
    match_any_sides,
    match_known_sides,
)
from botorch_skewpref.study._tables._layouts._read_options import ReadOptions
from botorch_skewpref.study._tables._layouts._text import column_key

# With more rows than this, the sample may end in the middle of a query.
_MAX_ROWS_OF_WHOLE_TABLE = 40


def no_header_error(rows: list[Row], options: ReadOptions) -> TableError:
    """Say why no header was found among a table's first rows."""
    if not rows:
        return TableError("No header found: the table is empty.")
    width = max(len(row.cells) for row in rows)
    filled = [len(row.cells) - row.cells.count("") for row in rows]
    # The header is the first row that is nearly full, or else the fullest.
    enough = min(width - 1, max(filled))
    start = next(i for i, count in enumerate(filled) if count >= enough)
    header = Header(rows[start], options)
    for name in options.given_roles.values():
        if column_key(name) not in header.keys:
            return no_such_column(name, header.names)
    roles = _guess_roles(header, rows[start + 1 :])
    flags = " ".join(f"--column {role}={name}" for role, name in roles.items())
    hint = f"Try `{flags}`" if flags else "Give other names with `--column ROLE=NAME`"
    return TableError(
        f"No header found. Line {header.row.line} has the columns "
        f"{', '.join(filter(None, header.names))}. "
        "A table needs `query` and `chosen` (or `rank`), or `winner` and pairs such as `price_a` "
        f"and `price_b`. {hint}."
    )


def _guess_roles(header: Header, rows: list[Row]) -> dict[str, str]:
    """Headings for the missing roles, by the pattern of the rows' values."""
    tokens = {j: [header.cell(row, j).token for row in rows] for j in header.columns()}
    roles = _guess_long_roles(tokens) or _guess_wide_roles(header, tokens)
    return {role: header.names[j] for role, j in roles.items() if header.find_role(role) != j}


def _guess_long_roles(tokens: dict[int, list[str]]) -> dict[str, int]:
    """A column of runs of equal values, and another with one pick or a ranking in each run."""
    for query_column, queries in tokens.items():
        starts = [0, *(i for i in range(1, len(queries)) if queries[i] != queries[i - 1])]
        edges = starts if len(queries) > _MAX_ROWS_OF_WHOLE_TABLE else [*starts, len(queries)]
        runs = list(pairwise(edges))
        if not runs or any(end - start < 2 for start, end in runs):
            continue
        for role, fits in (("chosen", _has_one_pick), ("rank", _is_ranking)):
            for column, values in tokens.items():
                if all(fits(values[start:end]) for start, end in runs):
                    return {"query": query_column, role: column}
    return {}


def _guess_wide_roles(header: Header, tokens: dict[int, list[str]]) -> dict[str, int]:
    """The last column of no side that has no more values than there are sides, and a tie."""
    headings = {j: header.names[j] for j in tokens}
    match = match_known_sides(headings, KNOWN_SIDES) or next(match_any_sides(headings), None)
    if match is None:
        return {}
    rest = set(tokens).difference(*match.by_name.values())
    possible = [j for j in rest if len(set(tokens[j])) <= len(match.sides) + 1]
    return {"winner": max(possible)} if possible else {}


def _has_one_pick(tokens: list[str]) -> bool:
    return sum(token in YES for token in tokens) == 1 and FLAGS.issuperset(tokens)


def _is_ranking(tokens: list[str]) -> bool:
    return sorted(tokens) == sorted(map(str, range(1, len(tokens) + 1)))
