"""The settings with which a study is made."""

from __future__ import annotations

import uuid
from typing import Any

from botorch.exceptions import InputDataError

from botorch_skewpref._utils import check_count, draw_seed, seeded
from botorch_skewpref.strategies._choosing import get_strategy
from botorch_skewpref.study._search_space import Option, Space


def checked_settings(
    space: Space,
    seed: int | None,
    strategy: str | None,
    initial_queries: int | None,
    start: Option | None,
) -> dict[str, Any]:
    """Those that the user gave, which take the place of a resumed file's."""
    given: dict[str, Any] = {}
    for name, count in (("seed", seed), ("initial_queries", initial_queries)):
        if count is not None:
            check_count(name, count, least=0)
            given[name] = int(count)
    if strategy is not None:
        if not isinstance(strategy, str):
            raise InputDataError("A study saves its strategy, so that must be a name.")
        given["strategy"] = strategy
    if start is not None:
        given["start"] = space.check(start, "`start`")
        with seeded(0):
            polytope = space.box().polytope
        if polytope is not None and not polytope.contains(space.encode([given["start"]])):
            raise InputDataError(f"`start` breaks a constraint: {start!r}.")
    return given


def new_settings(space: Space, given: dict[str, Any]) -> dict[str, Any]:
    """All the settings of a new study."""
    return {
        "id": uuid.uuid4().hex,
        "space": space.describe(),
        "seed": given["seed"] if "seed" in given else draw_seed(),
        "strategy": "default",
        "initial_queries": min(len(space.parameters) + 1, 10),
        **given,
    }


def check_askable(space: Space, strategy: str) -> None:
    """Raise whatever would keep a study from asking, before anything is saved."""
    get_strategy(strategy)
    with seeded(0):
        space.domain().space_filling_design(2, space.encode([]))
