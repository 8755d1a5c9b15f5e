"""What the options of a table have in common, which proposals must keep."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array
from botorch_skewpref.study._search_space import Categorical, Constraint, Integer, Option, Parameter

_MOST_COLUMNS_TO_COMBINE = 12
# A rule that one flag needs another is believed only if chance would have broken it this often.
_LEAST_EXPECTED_BREAKS = 5
# Likewise that two values exclude each other. There are many more such pairs to try.
_LEAST_EXPECTED_MEETINGS = 10
# Options are a fixed set if each was shown this often on average, and hardly any only once.
_LEAST_SHOWINGS, _MOST_SINGLES, _LEAST_ROWS = 20, 0.005, 400


class Pattern(NamedTuple):
    """A rule that every option seen keeps, and the rule in words."""

    constraint: Constraint
    description: str


def find_patterns(columns: Mapping[str, Array]) -> list[Pattern]:
    """The rules among numeric columns that vary, each with a value for every option."""
    flags = {name: values > 0 for name, values in columns.items() if np.isin(values, (0, 1)).all()}
    groups = _exclusive_groups(flags)
    amounts = {
        name: values for name, values in columns.items() if name not in flags and values.min() >= 0
    }
    return [
        *(_at_most_one(group, flags) for group in groups),
        *_needs(flags, groups),
        *_totals(amounts),
    ]


def find_exclusions(options: list[Option], parameters: Mapping[str, Parameter]) -> list[Option]:
    """Pairs of a category and another, or a flag's value, that chance would often have joined."""
    levels = {
        name: parameter.values if isinstance(parameter, Categorical) else (0, 1)
        for name, parameter in parameters.items()
        if isinstance(parameter, Categorical) or parameter == Integer(0, 1)
    }
    distinct = list({tuple(map(str, option.values())): option for option in options}.values())
    counts = {name: Counter(option[name] for option in distinct) for name in levels}
    exclusions = []
    for first, second in combinations(levels, 2):
        if any(isinstance(parameters[name], Categorical) for name in (first, second)):
            seen = {(option[first], option[second]) for option in distinct}
            for a, b in product(levels[first], levels[second]):
                expected = counts[first][a] * counts[second][b] / len(distinct)
                if (a, b) not in seen and expected >= _LEAST_EXPECTED_MEETINGS:
                    exclusions.append({first: a, second: b})
    return exclusions


def fixed_set(options: list[Option]) -> list[Option] | None:
    """The distinct options, if they come back so often that there seem to be no others."""
    counts = Counter(tuple(option.values()) for option in options)
    singles = sum(count == 1 for count in counts.values())
    if len(options) < max(_LEAST_ROWS, _LEAST_SHOWINGS * len(counts)) or len(counts) < 3:
        return None
    if singles > _MOST_SINGLES * len(options):
        return None
    return [dict(zip(options[0], values, strict=True)) for values in counts]


def _exclusive_groups(flags: Mapping[str, np.ndarray]) -> list[list[str]]:
    """Groups in which at most one flag is on, which between them hold every such pair."""
    apart = {pair for pair in permutations(flags, 2) if not (flags[pair[0]] & flags[pair[1]]).any()}
    groups: list[list[str]] = []
    for pair in combinations(flags, 2):
        if pair in apart and not any(set(pair) <= set(group) for group in groups):
            group = list(pair)
            for name in flags:
                if all((name, member) in apart for member in group):
                    group.append(name)
            groups.append(group)
    return groups


def _at_most_one(group: list[str], flags: Mapping[str, np.ndarray]) -> Pattern:
    always = np.any([flags[name] for name in group], axis=0).all()
    constraint = Constraint(dict.fromkeys(group, 1), low=1 if always else None, high=1)
    return Pattern(
        constraint, f"{'exactly' if always else 'at most'} one of {', '.join(group)} is 1"
    )


def _needs(flags: Mapping[str, np.ndarray], groups: list[list[str]]) -> Iterator[Pattern]:
    """Flags that are on only together with one of a group, or with one other."""
    for name, on in flags.items():
        found: list[list[str]] = []
        for group in (*groups, *([other] for other in flags)):
            partners = [other for other in group if (flags[other] & on).any()]
            if name in group or not partners or any(set(known) <= set(partners) for known in found):
                continue
            enabled = np.any([flags[other] for other in partners], axis=0)
            if enabled[on].all() and on.sum() * (1 - enabled.mean()) >= _LEAST_EXPECTED_BREAKS:
                found.append(partners)
                constraint = Constraint({**dict.fromkeys(partners, 1), name: -1}, low=0)
                yield Pattern(constraint, f"{name} is 1 only with {' or '.join(partners)}")


def _totals(amounts: Mapping[str, Array]) -> Iterator[Pattern]:
    """The smallest sets of columns whose sum never changes, but for rounding."""
    names = list(amounts)
    if len(names) < 2:
        return
    rows = np.unique(np.column_stack(list(amounts.values())), axis=0)
    sample, used = rows[:: max(len(rows) // 16, 1)], set[int]()
    for size in range(2, len(names) + 1):
        runs = (tuple(range(j, j + size)) for j in range(len(names) - size + 1))
        few = len(names) <= _MOST_COLUMNS_TO_COMBINE
        for subset in combinations(range(len(names)), size) if few else runs:
            if used.isdisjoint(subset) and all(
                _is_total(part[:, subset]) for part in (sample, rows)
            ):
                used.update(subset)
                sums, shares = rows[:, subset].sum(-1).round(9), [names[j] for j in subset]
                constraint = Constraint(dict.fromkeys(shares, 1), sums.min(), sums.max())
                yield Pattern(constraint, f"{' + '.join(shares)} = {np.median(sums):g}")


def _is_total(values: Array) -> bool:
    sums = values.sum(-1)
    for whole in (1, 100):
        near = np.abs(sums / whole - 1) <= 0.0101
        if near.all() and np.isclose(sums, whole).mean() >= 0.5:
            return True
    # Any other total needs more rows to be more than chance.
    return np.ptp(sums) <= 1e-9 * sums[0] and len(np.unique(values, axis=0)) >= 5
