"""The built-in test functions, all to be maximised."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from botorch import test_functions as synthetic
from numpy.typing import ArrayLike
from torch import Tensor

from botorch_skewpref.benchmarks._simulation._gp_path import GPPath
from botorch_skewpref.benchmarks._simulation._problem import Problem


def _cross_in_tray(X: Tensor) -> Tensor:
    growth = (100 - X.norm(dim=-1) / math.pi).abs().exp()
    return 1e-4 * ((X.sin().prod(-1) * growth).abs() + 1) ** 0.1


def _levy13(X: Tensor) -> Tensor:
    x, y = X.unbind(-1)
    return -(
        (3 * math.pi * x).sin() ** 2
        + (x - 1) ** 2 * (1 + (3 * math.pi * y).sin() ** 2)
        + (y - 1) ** 2 * (1 + (2 * math.pi * y).sin() ** 2)
    )


def _langermann(X: Tensor) -> Tensor:
    centres = X.new_tensor([[3, 5], [5, 2], [2, 1], [1, 4], [7, 9]])
    r = (X.unsqueeze(-2) - centres).square().sum(-1)
    return -((-r / math.pi).exp() * (math.pi * r).cos()) @ X.new_tensor([1, 2, 5, 2, 3])


def _taste(d: int, seed: int) -> Problem:
    """One Gaussian bump, on which a third of the inputs have almost no effect."""
    rng = np.random.default_rng([2, d, seed])
    centre = rng.uniform(0.05, 0.95, d)
    width = rng.uniform(0.25, 0.6, d)
    # Without this, the utility of many inputs would be 0 nearly everywhere.
    width *= math.sqrt(max(d / 8, 1))
    width[rng.permutation(d)[: d // 3]] *= 10
    return gaussian_bump(centre, width)


def gaussian_bump(location: ArrayLike, width: ArrayLike) -> Problem:
    """A Gaussian bump on the unit cube, given its `d`-dim centre and widths."""
    centre = torch.tensor(location)
    scale = torch.tensor(width)
    bounds = [[0] * len(centre), [1] * len(centre)]
    return Problem(lambda X: (-0.5 * ((X - centre) / scale).square().sum(-1)).exp(), bounds, 1.0)


def _from_botorch(name: str, **kwargs: int) -> Problem:
    return Problem.from_botorch(getattr(synthetic, name)(**kwargs))


_PAPER: dict[str, Callable[[], Problem]] = {
    "branin": partial(_from_botorch, "Branin"),
    "holder-table": partial(_from_botorch, "HolderTable"),
    "bukin": partial(_from_botorch, "Bukin"),
    "eggholder": partial(_from_botorch, "EggHolder"),
    "cross-in-tray": partial(Problem, _cross_in_tray, [[-10, -10], [10, 10]]),
    "langermann": partial(Problem, _langermann, [[0, 0], [10, 10]]),
    "levy13": partial(Problem, _levy13, [[-10, -10], [10, 10]], maximum=0.0),
    "hartmann3": partial(_from_botorch, "Hartmann", dim=3),
    "hartmann4": partial(_from_botorch, "Hartmann", dim=4),
    "ackley": partial(_from_botorch, "Ackley", dim=4),
    "levy": partial(_from_botorch, "Levy", dim=4),
    "hartmann6": partial(_from_botorch, "Hartmann", dim=6),
}
_SIZES = (*range(2, 9), 12, 16, 20, 32, 50)
_RANDOM: dict[str, Callable[[int], Problem]] = {
    **{f"gp{d}": partial(GPPath, d) for d in _SIZES},
    **{f"taste{d}": partial(_taste, d) for d in _SIZES},
}

FAMILIES: dict[str, tuple[str, ...]] = {
    "paper": tuple(_PAPER),
    "gp": ("gp2", "gp4", "gp6", "gp8"),
    "taste": ("taste3", "taste4", "taste6", "taste8"),
    "many-gp": ("gp12", "gp20", "gp50"),
    "many-taste": ("taste12", "taste20", "taste50"),
}
USUAL_FAMILIES = ("paper", "gp", "taste")


def get_problem(name: str, seed: int = 0) -> Problem:
    """Look a test function up by name.

    Args:
        name: One of the 12 functions of Takeno et al. (2023), such as `"branin"` or `"hartmann6"`;
            or `gp` (a GP sample path) or `taste` (a Gaussian bump) followed by the number of
            inputs, which is 2 to 8, 12, 16, 20, 32 or 50; or `file.py:name` or `module:name` for a
            `Problem` or BoTorch test function of your own.
        seed: Picks the instance of a `gp` or `taste` function.

    Returns:
        The problem.

    Raises:
        ValueError: If the name is unknown. The message lists the known ones.

    Example:
        >>> get_problem("taste4", seed=1).dim
        4
    """
    if name in _PAPER:
        return _PAPER[name]()
    if name in _RANDOM:
        return _RANDOM[name](seed)
    if ":" in name:
        return Problem.load(name)
    known = ", ".join([*_PAPER, *_RANDOM])
    raise ValueError(f"Unknown function {name!r}. Use FILE.py:NAME or one of: {known}.")
