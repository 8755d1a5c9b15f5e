"""Turns PrefLib's orders (soc, soi, toc and toi) into rows of the long layout."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from botorch_skewpref.study._tables._layouts._cells import TableError, warn
from botorch_skewpref.study._tables._layouts._declaration import Kind, format_declaration
from botorch_skewpref.study._tables._layouts._text import escape, tidy

ORDER_TYPES = ("soc", "soi", "toc", "toi")
_MARK = re.compile(r"(?im)(^|\r)\W{0,3}#\s*(data type|alternative name [0-9]+)\s*:")
_METADATA = re.compile(r"#\s*(?P<key>[^:]+?)\s*:\s*(?P<value>.*)")
_NUMBER = r"[0-9]{1,9}"
_TIER = rf"{_NUMBER}|\{{({_NUMBER}(,{_NUMBER})*)?\}}"
_ORDER = re.compile(rf"(?P<count>{_NUMBER}):(?P<tiers>({_TIER})(,({_TIER}))*)?")
_MEANINGS = {"query": "query", "rank": "rank", "count": "count", "item": Kind.CATEGORY.value}


def is_preflib(text: str) -> bool:
    """Whether text has PrefLib's lines of metadata."""
    return _MARK.search(text, 0, 10_000) is not None


def read_preflib(text: str) -> Iterator[tuple[int, list[Any]]]:
    """The headings, and then a row for each alternative of each order, with its line."""
    metadata, orders = _split_metadata(text)
    if (data_type := metadata.get("data type", "soc").casefold()) not in ORDER_TYPES:
        raise TableError(
            f"Of PrefLib's types, only {', '.join(ORDER_TYPES)} are read: {data_type}."
        )
    names = _alternative_names(metadata)
    yield 1, [*_MEANINGS, format_declaration(_MEANINGS)]
    voters = 0
    unused = 0
    for line, order in orders.items():
        count, ranks = _parse_order(order, line, names)
        voters += count
        if len(ranks) < 2:
            unused += count
            continue
        for number, rank in ranks.items():
            yield line, [line, rank, count, escape(names.get(number, str(number)))]
    if unused:
        warn(f"{unused:,} of {voters:,} orders have just one alternative, and are left out.")
    if metadata.get("number voters", str(voters)) != str(voters):
        warn(f"The file counts {metadata['number voters']} voters, but has {voters} orders.")


def _split_metadata(text: str) -> tuple[dict[str, str], dict[int, str]]:
    """The metadata by key, and the orders by line. Any title above them is dropped."""
    metadata = {}
    orders = {}
    for number, line in enumerate(map(tidy, re.split(r"\r\n?|\n", text)), 1):
        if match := _METADATA.fullmatch(line):
            metadata[" ".join(match["key"].casefold().split())] = match["value"]
        elif metadata and line and not line.startswith("#"):
            orders[number] = line
    return metadata, orders


def _alternative_names(metadata: dict[str, str]) -> dict[int, str]:
    """By number, which also tells apart any alternatives of one name."""
    names = {}
    for key, name in metadata.items():
        if match := re.fullmatch(rf"alternative name ({_NUMBER})", key):
            names[int(match[1])] = name or match[1]
    counts = Counter(names.values())
    return {i: name if counts[name] == 1 else f"{name} ({i})" for i, name in names.items()}


def _parse_order(text: str, line: int, names: dict[int, str]) -> tuple[int, dict[int, int]]:
    """How many voters gave an order, and the rank of each alternative in it."""
    match = _ORDER.fullmatch(re.sub(r" *([:{}]) *| *[,;\t|] *", lambda m: m[1] or ",", text))
    if match is None:
        raise TableError(f"Line {line} is not a count and an order, such as `7: 2,{{1,3}},4`.")
    ranks: dict[int, int] = {}
    for tier in re.finditer(_TIER, match["tiers"] or ""):
        rank = len(ranks) + 1
        for number in map(int, re.findall(_NUMBER, tier[0])):
            if number in ranks or (names and number not in names):
                raise TableError(f"Line {line}: alternative {number} is repeated, or has no name.")
            ranks[number] = rank
    return int(match["count"]), ranks
