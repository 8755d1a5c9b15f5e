"""Reads "none of these", which choice surveys save as an empty option of every query."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from botorch_skewpref.inference import group_by_rank, tiers_of
from botorch_skewpref.study._search_space import Categorical, Integer, Parameter, Real
from botorch_skewpref.study._tables._layouts import (
    KNOWN_SIDES,
    Cell,
    Layout,
    RawAnswer,
    column_key,
    match_name,
    normalise,
    parse_number,
    warn,
)

_WORDS = re.compile(r"none_of_(these|them|the_above)|neither|no_?(choice|buy|purchase)|opt_?out")
# With fewer, an option of zeros may be in them all by chance.
_MIN_QUERIES = 3


def read_none_option(
    answers: list[RawAnswer],
    layout: Layout,
    space: Mapping[str, Parameter],
    bounds: Mapping[str, tuple[float, float]],
) -> tuple[list[RawAnswer], list[str]]:
    """Remove the opt-out, and reject the options that it beat. Also return summary lines."""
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
    blanks = [raw.options[i] for raw, i in zip(answers, positions, strict=True)]
    is_in_space = _is_in_space(answers, blanks, names, {**space, **bounds})
    is_likely = _is_choice_survey(answers, names) and not is_in_space
    if layout.header.is_export or not (is_explicit or is_likely):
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


def _is_in_space(
    answers: list[RawAnswer],
    blanks: list[dict[str, Cell]],
    names: list[str],
    given: Mapping[str, Parameter | tuple[float, float]],
) -> bool:
    """Whether the user's ranges hold the blank options. Other columns have the range seen."""
    keys = {name: match_name(name, given) for name in names}
    for name, key in keys.items():
        cells = {option[name].value: option[name] for option in blanks}.values()
        if key is None:
            count = sum(_is_blank(option[name]) for raw in answers for option in raw.options)
            if count == len(blanks) or any(cell.is_missing for cell in cells):
                return False
        elif not all(_includes(given[key], cell) for cell in cells):
            return False
    return any(keys.values())


def _includes(given: Parameter | tuple[float, float], blank: Cell) -> bool:
    if isinstance(given, Categorical):
        return blank.token in (normalise(str(value)) for value in given.values)
    ends = (given.low, given.high) if isinstance(given, Real | Integer) else given
    return isinstance(ends, tuple | list) and not blank.is_missing and ends[0] <= 0 <= ends[1]


def _without(raw: RawAnswer, position: int, flags: list[str]) -> RawAnswer:
    levels = {i: level for level, tier in enumerate(tiers_of(raw.ranking or [])) for i in tier}
    threshold = levels.pop(position)
    kept = sorted(levels)
    options = [{n: cell for n, cell in raw.options[i].items() if n not in flags} for i in kept]
    accepted = [new for new, old in enumerate(kept) if levels[old] <= threshold]
    rejected = tuple(new for new, old in enumerate(kept) if levels[old] > threshold)
    ranking = group_by_rank(accepted, [levels[kept[i]] for i in accepted])
    return raw._replace(options=options, ranking=ranking, rejected=rejected)
