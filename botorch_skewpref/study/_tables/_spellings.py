"""Decides which spellings are one name, and says what was merged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from botorch_skewpref.study._tables._layouts import Cell, RawAnswer, normalise, tidy, warn

_MAX_MERGES_LISTED = 5


def category_key(text: str) -> str:
    """A category without letter case, spacing or a last full stop."""
    return normalise(tidy(text)).removesuffix(".")


def merge_spellings(texts: Iterable[str], kept_apart: Collection[str] = ()) -> dict[str, str]:
    """Map each text to the commonest with its `category_key`, unless that key is `kept_apart`."""
    commonest: dict[str, str] = {}
    merged = {}
    for text, _ in Counter(texts).most_common():
        key = category_key(text)
        merged[text] = text if key in kept_apart else commonest.setdefault(key, text)
    return merged


def describe_merges(name: str, merged: Mapping[str, str]) -> list[str]:
    """A line for the table's summary, if any of a column's spellings were merged."""
    merges = [f"{text!r} as {kept!r}" for text, kept in merged.items() if text != kept]
    if not merges:
        return []
    more = len(merges) - _MAX_MERGES_LISTED
    listed = ", ".join(merges[:_MAX_MERGES_LISTED]) + (f" and {more:,} more" if more > 0 else "")
    return [f"Spellings merged in {name!r}: {listed}."]


def keys_to_keep_apart(answers: list[RawAnswer], name: str) -> set[str]:
    """The keys whose spellings in a column, such as `C` and `c`, are compared with each other.

    Two spellings in one query may be a typo. They count as different if nothing else tells their
    options apart, or if both recur in a column that never has the same value twice in a query.
    """
    counts = Counter(option[name].text for raw in answers for option in raw.options)
    keys = {text: category_key(text) for text in counts}
    if len(set(keys.values())) == len(keys):
        return set()
    queries = [[option[name].text for option in raw.options] for raw in answers]
    always_differs = all(len(set(texts)) == len(texts) for texts in queries)
    kept_apart = set()
    doubtful: dict[str, list[Cell]] = {}
    for raw in answers:
        by_key: dict[str, list[dict[str, Cell]]] = {}
        for option in raw.options:
            by_key.setdefault(keys[option[name].text], []).append(option)
        for key, options in by_key.items():
            cells = list({option[name].text: option[name] for option in options}.values())
            if len(cells) < max(len(options), 2):
                continue
            recur = always_differs and all(counts[cell.text] > 1 for cell in cells)
            if recur or _differ_only_in(name, options):
                kept_apart.add(key)
            else:
                doubtful.setdefault(key, cells)
    for key, (first, second, *_) in doubtful.items():
        if key not in kept_apart:
            warn(
                f"Column {name!r}: {first.text!r} and {second.text!r} meet on line {second.line}, "
                "yet are read as one category. If they are two, spell them further apart."
            )
    return kept_apart


def _differ_only_in(name: str, options: list[dict[str, Cell]]) -> bool:
    rest = {tuple(cell.token for n, cell in option.items() if n != name) for option in options}
    return len(rest) < len(options)
