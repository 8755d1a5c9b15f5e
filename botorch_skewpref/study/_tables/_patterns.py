"""Infers constraints from the options of a table, which proposed options must then satisfy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from botorch_skewpref._utils import Array
from botorch_skewpref.study._search_space import (
    Answer,
    Categorical,
    Constraint,
    Integer,
    Option,
    Parameter,
    Real,
    Vector,
)

# With more columns than this, only adjacent ones are tried for a constant sum.
_MAX_COLUMNS_FOR_ALL_SUBSETS = 12
# "One flag implies another" is kept if independent columns would have given this many exceptions.
_MIN_EXPECTED_EXCEPTIONS = 5
# Likewise for "two values never occur together". There are many more such pairs to try.
_MIN_EXPECTED_COOCCURRENCES = 10
# Options are a fixed set if there are many rows, each option recurs, and hardly any occurs once.
_MIN_ROWS = 400
_MIN_MEAN_OCCURRENCES = 20
_MAX_SHARE_OF_SINGLETONS = 0.005


class Pattern(NamedTuple):
    """A constraint that every option seen satisfies, and its description for the user."""

    constraint: Constraint
    description: str


def find_context(answers: list[Answer], parameters: Mapping[str, Parameter]) -> list[str]:
    """The parameters that differ between queries, but never within one."""

    def varies(name: str, options: Iterable[Option]) -> bool:
        return len({option[name] for option in options}) > 1

    scalars = [name for name, p in parameters.items() if not isinstance(p, Vector)]
    shared = [name for name in scalars if not any(varies(name, a.options) for a in answers)]
    if len(shared) == len(parameters):  # Nothing would be left to compare.
        return []
    return [name for name in shared if varies(name, (answer.options[0] for answer in answers))]


def find_patterns(options: list[Option], parameters: Mapping[str, Parameter]) -> list[Pattern]:
    """The linear constraints among those of the parameters that are numeric and vary."""
    flags = {}
    amounts = {}
    for name, parameter in parameters.items():
        if isinstance(parameter, Real | Integer) and parameter.low < parameter.high:
            values = np.array([option[name] for option in options], float)
            if np.isin(values, (0, 1)).all():
                flags[name] = values > 0
            elif values.min() >= 0:
                amounts[name] = values
    groups = _exclusive_groups(flags)
    return [
        *(_at_most_one(group, flags) for group in groups),
        *_implications(flags, groups),
        *_constant_sums(amounts),
    ]


def find_exclusions(options: list[Option], parameters: Mapping[str, Parameter]) -> list[Option]:
    """Pairs of values that never occur together, though they often would if independent.

    One of a pair is a category. The other is a category or the value of a 0/1 flag.
    """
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
                if (a, b) not in seen and expected >= _MIN_EXPECTED_COOCCURRENCES:
                    exclusions.append({first: a, second: b})
    return exclusions


def find_fixed_set(options: list[Option]) -> list[Option] | None:
    """The distinct options, if they recur so often that there seem to be no others."""
    counts = Counter(tuple(option.values()) for option in options)
    if len(counts) < 3 or len(options) < max(_MIN_ROWS, _MIN_MEAN_OCCURRENCES * len(counts)):
        return None
    singletons = sum(count == 1 for count in counts.values())
    if singletons > _MAX_SHARE_OF_SINGLETONS * len(options):
        return None
    names = list(options[0])
    return [dict(zip(names, values, strict=True)) for values in counts]


def find_catalogue(options: list[Option], parameters: Mapping[str, Parameter]) -> list[Option]:
    """The distinct options in range. Labels and vectors cannot be made up for any others."""
    distinct = list({repr(option): option for option in options}.values())
    if any(isinstance(p, Vector) for p in parameters.values()):
        return distinct  # A study can encode only the vectors of its candidates.
    ranges = {name: p for name, p in parameters.items() if isinstance(p, Real | Integer)}
    return [o for o in distinct if all(p.low <= o[name] <= p.high for name, p in ranges.items())]


def _exclusive_groups(flags: Mapping[str, np.ndarray]) -> list[list[str]]:
    """Groups of mutually exclusive 0/1 flags, which together cover every exclusive pair."""
    exclusive = {(a, b) for a, b in permutations(flags, 2) if not (flags[a] & flags[b]).any()}
    groups: list[list[str]] = []
    for pair in combinations(flags, 2):
        if pair in exclusive and not any(set(pair) <= set(group) for group in groups):
            group = list(pair)
            for name in flags:
                if all((name, member) in exclusive for member in group):
                    group.append(name)
            groups.append(group)
    return groups


def _at_most_one(group: list[str], flags: Mapping[str, np.ndarray]) -> Pattern:
    is_one_hot = np.any([flags[name] for name in group], axis=0).all()
    constraint = Constraint(dict.fromkeys(group, 1), low=1 if is_one_hot else None, high=1)
    how_many = "exactly" if is_one_hot else "at most"
    return Pattern(constraint, f"{how_many} one of {', '.join(group)} is 1")


def _implications(flags: Mapping[str, np.ndarray], groups: list[list[str]]) -> Iterator[Pattern]:
    """Flags that are on only together with one of an exclusive group, or with one other flag."""
    single_flags = [[name] for name in flags]
    for name, is_on in flags.items():
        found: list[set[str]] = []
        for group in (*groups, *single_flags):
            partners = [other for other in group if (flags[other] & is_on).any()]
            is_redundant = any(known.issubset(partners) for known in found)
            if name in group or not partners or is_redundant:
                continue
            has_partner = np.any([flags[other] for other in partners], axis=0)
            expected_exceptions = is_on.sum() * (1 - has_partner.mean())
            if has_partner[is_on].all() and expected_exceptions >= _MIN_EXPECTED_EXCEPTIONS:
                found.append(set(partners))
                constraint = Constraint({**dict.fromkeys(partners, 1), name: -1}, low=0)
                yield Pattern(constraint, f"{name} is 1 only with {' or '.join(partners)}")


def _constant_sums(amounts: Mapping[str, Array]) -> Iterator[Pattern]:
    """The smallest sets of columns whose sum never changes, but for rounding."""
    names = list(amounts)
    if len(names) < 2:
        return
    rows = np.unique(np.column_stack(list(amounts.values())), axis=0)
    sample = rows[:: max(len(rows) // 16, 1)]  # Rules out most subsets quickly.
    used: set[int] = set()
    for subset in _subsets(len(names)):
        if not used.isdisjoint(subset):
            continue
        if _has_constant_sum(sample[:, subset]) and _has_constant_sum(rows[:, subset]):
            used.update(subset)
            sums = rows[:, subset].sum(-1).round(9)
            terms = [names[j] for j in subset]
            constraint = Constraint(dict.fromkeys(terms, 1), sums.min(), sums.max())
            yield Pattern(constraint, f"{' + '.join(terms)} = {np.median(sums):g}")


def _subsets(count: int) -> Iterator[tuple[int, ...]]:
    """The sets of two or more columns to try, the smallest first."""
    for size in range(2, count + 1):
        if count <= _MAX_COLUMNS_FOR_ALL_SUBSETS:
            yield from combinations(range(count), size)
        else:
            yield from (tuple(range(start, start + size)) for start in range(count - size + 1))


def _has_constant_sum(values: Array) -> bool:
    sums = values.sum(-1)
    # Rounded fractions and percentages may miss their total by 1%.
    for total in (1, 100):
        is_near = np.abs(sums / total - 1) <= 0.0101
        if is_near.all() and np.isclose(sums, total).mean() >= 0.5:
            return True
    # Any other total must be exact, and needs more rows to rule out coincidence.
    return np.ptp(sums) <= 1e-9 * sums[0] and len(np.unique(values, axis=0)) >= 5
