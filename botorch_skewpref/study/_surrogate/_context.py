"""Settles the context: the values that all the options of a query or a report share."""

from __future__ import annotations

from collections.abc import Sequence

from botorch_skewpref.strategies._optim import InfeasibleError, TooFewOptionsError
from botorch_skewpref.study._search_space import Answer, Option
from botorch_skewpref.study._surrogate._domains import Domains


def with_context(domains: Domains, answers: Sequence[Answer], fixed: Option) -> Option:
    """Add to the `fixed` values the context of the latest answer, or the nearest feasible one."""
    space = domains.space
    names = [name for name in space.context if name not in fixed]
    if not names:
        return fixed
    latest = answers[-1].options[0] if answers else space.decode(space.bounds[0])
    context = {name: latest[name] for name in names}
    if not _is_feasible(domains, context):
        columns = [list(space.parameters).index(name) for name in names]
        nearest = space.decode(domains.nearest(space.encode([latest])[0], fixed, columns))
        context = {name: nearest[name] for name in names}
    return context | fixed


def _is_feasible(domains: Domains, context: Option) -> bool:
    """Whether some values are within their ranges, and some feasible option has them."""
    if not domains.space.is_in_range(context):
        return False
    try:
        domains.with_fixed(context)
    except (InfeasibleError, TooFewOptionsError):
        return False
    return True
