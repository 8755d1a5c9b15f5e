"""Reads "none of these", which choice surveys save as an empty option of every query."""

from __future__ import annotations

import re
from collections.abc import Callable

from botorch_skewpref.inference import group_by_rank, tiers_of
from botorch_skewpref.study._tables._layouts import (
    KNOWN_SIDES,
    Cell,
    Layout,
    RawAnswer,
    column_key,
    parse_number,
    warn,
)

_WORDS = re.compile(r"none_of_(these|them|the_above)|neither|no_?(choice|buy|purchase)|opt_?out")
# With fewer, an option of zeros may be in them all by chance.
_MIN_QUERIES = 3


def read_none_option(answers: list[RawAnswer], layout: Layout) -> tuple[list[RawAnswer], list[str]]:
    """Take such an option out, and reject those that it beat. Also return lines for the reading."""
    if "rejected" in layout.roles or layout.header.declared or any(a.rejected for a in answers):
        return answers, []
    flags = [name for name in answers[0].options[0] if _is_none_flag(answers, name)]
    names = [n for n in answers[0].options[0] if n not in flags and _describes_options(answers, n)]
    positions = _find_positions(answers, names, _is_blank)
    if positions is None:
        return answers, []
    first = answers[0].options[positions[0]]
    is_explicit = bool(flags) or any(_says_none(first[name]) for name in names)
    if not is_explicit and (len(answers) < _MIN_QUERIES or len(names) < 2):
        return answers, []
    where = f"Every query has an option of zeros or blanks, as on line {first[names[0]].line}"
    if layout.header.is_export or not (is_explicit or _is_choice_survey(answers, names)):
        warn(
            f'{where}, which is read as a real option. If it is "none of these", delete it, and '
            "say in a column `rejected` which options were turned down."
        )
        return answers, []
    if not is_explicit:
        warn(
            f'{where}, which is read as "none of these". If it is a real option, add an empty '
            "column `rejected` to the long layout."
        )
    answers = [_without(raw, i, flags) for raw, i in zip(answers, positions, strict=True)]
    count = sum(raw.repeats for raw in answers if not raw.ranking)
    return answers, [f'"None of these" is no option. In {count:,} answers it rejects the others.']


def _says_none(cell: Cell) -> bool:
    return _WORDS.fullmatch(column_key(cell.token)) is not None


def _is_blank(cell: Cell) -> bool:
    return cell.is_missing or 0 in parse_number(cell.value).by_mark.values() or _says_none(cell)


def _is_none_flag(answers: list[RawAnswer], name: str) -> bool:
    """Whether a column such as `no_choice` marks one option of each query."""
    if column_key(name) != "none" and not _WORDS.fullmatch(column_key(name)):
        return False
    return _find_positions(answers, [name], lambda cell: not _is_blank(cell)) is not None


def _describes_options(answers: list[RawAnswer], name: str) -> bool:
    """Whether a column is neither context, nor the numbering of each query's options."""
    queries = [tuple(option[name].token for option in raw.options) for raw in answers]
    if all(len(set(tokens)) == 1 for tokens in queries):
        return False
    return not any(all(q == sides[: len(q)] for q in queries) for sides in KNOWN_SIDES)


def _find_positions(
    answers: list[RawAnswer], names: list[str], test: Callable[[Cell], bool]
) -> list[int] | None:
    """The index of the option whose cells all pass a test, if every query has exactly one."""
    positions = []
    for raw in answers:
        found = [i for i, option in enumerate(raw.options) if all(test(option[n]) for n in names)]
        if len(found) != 1 or len(raw.options) < 2:
            return None
        positions += found
    return positions


def _is_choice_survey(answers: list[RawAnswer], names: list[str]) -> bool:
    """Duels against a control, or one set of dummy-coded options, also have an option of zeros."""
    size = max(len(raw.options) for raw in answers)
    distinct = {tuple(o[name].token for name in names) for raw in answers for o in raw.options}
    return 2 < size < len(distinct)


def _without(raw: RawAnswer, position: int, flags: list[str]) -> RawAnswer:
    levels = {i: level for level, tier in enumerate(tiers_of(raw.ranking or [])) for i in tier}
    threshold = levels.pop(position)
    kept = sorted(levels)
    options = [{n: cell for n, cell in raw.options[i].items() if n not in flags} for i in kept]
    accepted = [new for new, old in enumerate(kept) if levels[old] <= threshold]
    rejected = tuple(new for new, old in enumerate(kept) if levels[old] > threshold)
    ranking = group_by_rank(accepted, [levels[kept[i]] for i in accepted])
    return raw._replace(options=options, ranking=ranking, rejected=rejected)
