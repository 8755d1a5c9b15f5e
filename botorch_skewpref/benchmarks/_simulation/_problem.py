"""A test function, with the scales of its regret and of a simulated person's noise."""

from __future__ import annotations

import importlib
import math
import runpy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from botorch.exceptions import BotorchTensorDimensionError
from botorch.test_functions import SyntheticTestFunction
from scipy import optimize, special
from torch import Tensor
from torch.quasirandom import SobolEngine


class Problem:
    """A utility function to maximise. Calling the problem evaluates it on the unit cube.

    Args:
        function: Maps `n x d` points, in the units of `bounds`, to `n` utilities.
        bounds: `2 x d` lower and upper bounds.
        maximum: The greatest utility. If not given, it is found numerically.

    Raises:
        ValueError: If `bounds` is not `2 x d`.

    Example:
        >>> bowl = Problem(lambda X: -(X**2).sum(-1), [[-1, -1], [3, 3]], maximum=0.0)
        >>> bowl(torch.tensor([[0.5, 0.5]])).item()
        -2.0
    """

    def __init__(
        self,
        function: Callable[[Tensor], Tensor],
        bounds: Tensor | Sequence[Sequence[float]],
        maximum: float | None = None,
    ) -> None:
        self.function = function
        self.bounds = torch.as_tensor(bounds, dtype=torch.float64)
        if self.bounds.ndim != 2 or len(self.bounds) != 2:
            raise ValueError(f"`bounds` must be 2 x d, not {tuple(self.bounds.shape)}.")
        self.dim = self.bounds.shape[1]
        self._maximum = maximum

    @classmethod
    def from_botorch(cls, function: SyntheticTestFunction) -> Problem:
        """Wrap one of BoTorch's test functions, negated if it is to be minimised.

        Args:
            function: The test function. Its observation noise is not used.

        Returns:
            The problem.

        Example:
            >>> from botorch.test_functions import Hartmann
            >>> Problem.from_botorch(Hartmann(dim=3)).dim
            3
        """
        sign = -1 if function.is_minimization_problem else 1
        try:
            maximum = function.optimal_value * (-sign if function.negate else sign)
        except NotImplementedError:
            maximum = None
        in_float64: Any = function.double()
        return cls(lambda X: sign * in_float64.evaluate_true(X), in_float64.bounds, maximum)

    @classmethod
    def load(cls, reference: str) -> Problem:
        """Load a problem or a BoTorch test function from a Python file or module, which is run.

        Args:
            reference: `file.py:name` or `module:name`.

        Returns:
            The problem.

        Raises:
            ValueError: If `reference` has neither form, or its name is missing, or is neither a
                `Problem` nor a test function.
            FileNotFoundError: If there is no such file.
            ImportError: If there is no such module.
        """
        source, _, name = reference.rpartition(":")
        is_file = source.endswith(".py")
        if not (name and source) or (source.startswith(".") and not is_file):
            raise ValueError(f"`reference` must be file.py:name or module:name, not {reference!r}.")
        if is_file:
            found = runpy.run_path(source).get(name)
        else:
            found = getattr(importlib.import_module(source), name, None)
        if isinstance(found, SyntheticTestFunction):
            return cls.from_botorch(found)
        if not isinstance(found, cls):
            raise ValueError(f"{reference} is not a Problem or a BoTorch test function.")
        return found

    def __call__(self, U: Tensor) -> Tensor:
        """Evaluate the utility.

        Args:
            U: `n x d` points of the unit cube.

        Returns:
            `n` utilities.

        Raises:
            BotorchTensorDimensionError: If `d` is not the problem's number of inputs.
        """
        return self.function(self.from_unit(U))

    def from_unit(self, U: Tensor) -> Tensor:
        """Map points of the unit cube to the function's own units.

        Args:
            U: `... x d` points of the unit cube.

        Returns:
            `... x d` points within `bounds`, in float64.

        Raises:
            BotorchTensorDimensionError: If `d` is not the problem's number of inputs.
        """
        if (U.shape[-1] if U.ndim else 1) != self.dim:
            raise BotorchTensorDimensionError(
                f"`U` must have shape ... x {self.dim}, not {tuple(U.shape)}."
            )
        return torch.lerp(self.bounds[0], self.bounds[1], U.double())

    @cached_property
    def maximum(self) -> float:
        """The greatest utility."""
        if self._maximum is not None:
            return self._maximum
        points, values = self._sobol_sample
        return max(self._local_maximum(points[i]) for i in values.topk(24).indices)

    @cached_property
    def scale(self) -> float:
        """The unit of regret, which is the maximum utility minus the median over the domain."""
        _, values = self._sobol_sample
        return self.maximum - values.median().item()

    @cached_property
    def noise_sd(self) -> float:
        """The standard deviation of a noisy simulated person's noise.

        It is set so that they err in one of five duels within the best tenth of the domain.
        """
        _, values = self._sobol_sample
        best = values[values >= values.quantile(0.9)].numpy()
        gaps = np.abs(best[:, None] - best)[np.triu_indices(len(best), 1)][::16]

        def excess(log_sd: float) -> float:
            return special.ndtr(-gaps / (math.sqrt(2) * math.exp(log_sd))).mean() - 0.2

        return math.exp(optimize.brentq(excess, -40, 40, xtol=1e-6))

    def regret(self, U: Tensor) -> Tensor:
        """Compute the simple regret, which is the maximum utility minus a point's.

        Args:
            U: `n x d` points of the unit cube.

        Returns:
            `n` regrets, in units of `scale`.

        Raises:
            BotorchTensorDimensionError: If `d` is not the problem's number of inputs.
        """
        return ((self.maximum - self(U)) / self.scale).clamp_min(0)

    @cached_property
    def _sobol_sample(self) -> tuple[Tensor, Tensor]:
        engine = SobolEngine(self.dim, scramble=True, seed=0)
        points = engine.draw(8192, dtype=torch.float64)
        return points, self(points)

    def _local_maximum(self, start: Tensor) -> float:
        result = optimize.minimize(
            lambda u: -self(torch.from_numpy(u)[None]).item(),
            start.numpy(),
            method="L-BFGS-B",
            bounds=[(0, 1)] * self.dim,
        )
        return -float(result.fun)
