"""From answers about named options to a model's arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from torch import Tensor

from botorch_skewpref.inference import shift
from botorch_skewpref.study._search_space import Answer, Option, Space


def model_arguments(space: Space, answers: Sequence[Answer]) -> tuple[Tensor, dict[str, Any]]:
    """The points, and the answers about them by keyword."""
    options: list[Option] = []
    # Rankings can express every kind of comparison, and keep them in their order.
    lists: dict[str, Any] = {"rankings": [], "rejected": [], "accepted": []}
    for answer in answers:
        ranking = shift(answer.ranking, len(options))
        if answer.is_comparison:
            lists["rankings"].append(ranking)
        else:
            lists["accepted"] += ranking
        lists["rejected"] += [index + len(options) for index in answer.rejected]
        options += answer.options
    return space.encode(options), lists


def new_model(space: Space, model_class: type, answers: Sequence[Answer], **arguments: Any) -> Any:
    """A model of some answers, not yet fitted."""
    X, lists = model_arguments(space, answers)
    return model_class(X, None, None, space.kernel(), space.transform(), **lists, **arguments)
