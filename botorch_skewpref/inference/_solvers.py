"""The choice between the solvers, and how one is built from tensors.

`DirectSolver` costs the cube of the rows of `v`. `LatentSolver` is linear in those, and costs
the cube of the distinct options. Both give the same posterior.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.inference._base import Solver
from botorch_skewpref.inference._direct import DirectSolver
from botorch_skewpref.inference._latent import LatentSolver
from botorch_skewpref.inference._observations import DifferenceOperator, LikelihoodParameters

# The position of one model in a batch.
Index = tuple[int, ...]
# The latent solver needs more sweeps, so it pays only when the rows are well ahead.
_MIN_ROWS_FOR_LATENT = 100
_MIN_ROWS_PER_OPTION = 2


def cheaper_solver(num_rows: int, num_options: int) -> type[Solver]:
    """The class of solver that suits a problem of this size."""
    return LatentSolver if options_are_fewer(num_rows, num_options) else DirectSolver


def solver_size(num_rows: int, num_options: int) -> int:
    """The order of the matrices that the cheaper solver factorises."""
    return num_options if options_are_fewer(num_rows, num_options) else num_rows


def solver_work(num_rows: int, points: Tensor, num_inducing: int | None = None) -> int:
    """About how many multiplications a pass of EP takes, kernel included, on `n x d` points."""
    n, d = points.shape[-2:]
    if num_inducing is not None:
        return n * num_inducing * (num_inducing + d)
    return solver_size(num_rows, n) ** 3 + n * n * d


def options_are_fewer(num_rows: int, num_options: int) -> bool:
    """Whether the rows outnumber the options by enough for the latent solver to pay."""
    return num_rows > _MIN_ROWS_FOR_LATENT and num_rows >= _MIN_ROWS_PER_OPTION * num_options


class SolverInputs(NamedTuple):
    """A `Solver`'s class and fields, as tensors of one batch shape that gradients flow through."""

    solver_class: type[Solver]
    prior: Tensor
    offset: Tensor
    likelihood: LikelihoodParameters[Tensor]
    rows: DifferenceOperator

    @classmethod
    def assemble(
        cls,
        solver_class: type[Solver],
        prior: Tensor,
        means: Tensor,
        likelihood: LikelihoodParameters[Tensor],
        rows: DifferenceOperator,
    ) -> SolverInputs:
        """Take the options' `prior`, in the solver's form, and their `batch x n` prior means."""
        if rows.on_threshold.any():
            # The threshold is the last latent value: an independent standard normal.
            prior = torch.nn.functional.pad(prior, (0, 1, 0, 1))
            prior[..., -1, -1] = 1.0
        return cls(solver_class, prior, rows.differences(means), likelihood, rows)

    @property
    def batch_shape(self) -> torch.Size:
        """The batch shape of every tensor."""
        return self.offset.shape[:-1]

    @property
    def tensors(self) -> tuple[Tensor, ...]:
        """Every tensor, as autograd takes them."""
        return self.prior, self.offset, *self.likelihood.flatten()

    def with_tensors(self, tensors: Sequence[Tensor]) -> SolverInputs:
        """Replace `tensors`."""
        prior, offset, *likelihood = tensors
        return self._replace(
            prior=prior, offset=offset, likelihood=LikelihoodParameters.unflatten(likelihood)
        )

    def of_batch(self, index: Index) -> SolverInputs:
        """The part of one model of the batch."""
        if not index:
            return self
        part = self.with_tensors([tensor[index] for tensor in self.tensors])
        return part._replace(rows=self.rows.of_batch(index))

    def solver(self) -> Solver:
        """Build the solver of a model that is not batched."""
        return self.solver_class(
            prior=np.ascontiguousarray(self.prior.numpy(force=True)),
            offset=self.offset.numpy(force=True),
            likelihood=self.likelihood.map(float_of),
            rows=self.rows,
        )


def float_of(scalar: Tensor) -> float:
    """The value of a tensor of one element."""
    return float(scalar.item())
