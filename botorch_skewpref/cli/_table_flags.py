"""The flags with which a command reads a table."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from botorch_skewpref.study._tables import Table


def _repeatable(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


Bound = Annotated[
    list[str] | None, _repeatable("NAME=LOW:HIGH", "The range to search; by default, the data's.")
]
ColumnRole = Annotated[
    list[str] | None,
    _repeatable(
        "ROLE=NAME", "The column that has a role, such as query, chosen, winner or person."
    ),
]
CodeMeaning = Annotated[
    list[str] | None,
    _repeatable(
        "CODE=MEANING",
        "What a code in the winner's column means: a side (such as a or left), tie, none or skip.",
    ),
]
Ignore = Annotated[list[str] | None, _repeatable("NAME", "A column to leave out.")]
AsCategory = Annotated[
    list[str] | None, _repeatable("NAME", "A column whose numbers are categories.")
]
Encoding = Annotated[
    str | None, typer.Option(help="The text encoding, such as cp1250; by default, guessed.")
]
DecimalMark = Annotated[str | None, typer.Option(help="The decimal mark; by default, guessed.")]


def read_file(
    file: Path,
    bound: list[str] | None = None,
    column: list[str] | None = None,
    ignore: list[str] | None = None,
    categorical: list[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    value: list[str] | None = None,
) -> Table:
    """Read a table as the flags say."""
    bounds = dict(map(_parse_bound, bound or []))
    columns = dict(map(parse_pair, column or []))
    values = _parse_codes(value or [])

    from botorch_skewpref.study._tables import ReadOptions, read_table

    options = ReadOptions(
        columns, ignore or [], categorical or [], encoding, decimal, values=values
    )
    return read_table(file, bounds=bounds, reading=options)


def _parse_bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (int(x) if re.fullmatch(r"[+-]?\d+", x) else float(x) for x in ends.split(":"))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not NAME=LOW:HIGH.") from None
    return name, (low, high)


def _parse_codes(texts: list[str]) -> dict[str, str]:
    """A code may itself be empty, or have an equals sign."""
    meanings: dict[str, str] = {}
    for text in texts:
        code, equals, meaning = text.rpartition("=")
        if not (equals and meaning):
            raise typer.BadParameter(f"{text!r} is not CODE=MEANING.")
        if meanings.setdefault(code, meaning) != meaning:
            raise typer.BadParameter(f"The code {code!r} is given two meanings.")
    return meanings


def parse_pair(text: str) -> tuple[str, str]:
    """Split `NAME=VALUE`."""
    name, _, value = text.partition("=")
    if not value:
        raise typer.BadParameter(f"{text!r} needs an equals sign, as in ROLE=NAME or NAME=VALUE.")
    return name, value
