"""A model's prior over `f` and `v`, frozen at its present hyperparameters."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from botorch.exceptions import OptimizationWarning
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._answers import Answers, Rows
from botorch_skewpref._kernels import DenseKernel, mean_at
from botorch_skewpref._posterior._conditional import Conditional, spread_over_points
from botorch_skewpref._posterior._evidence import Index, Solver
from botorch_skewpref._support import Array, mixed_seed, plain_tensors
from botorch_skewpref.inference import Approximation, expectation_propagation, noisy_root
from botorch_skewpref.mcmc import TruncatedNormalSampler

_T = TypeVar("_T")


class Sampling(NamedTuple):
    """A skew model's settings for drawing `v`."""

    mcmc: TruncatedNormalSampler
    num_draws: int
    seed: int


def _lazy(method: Callable[[Any], _T]) -> cached_property[_T]:
    """A cached property that holds plain tensors, whatever grad mode first asks for it."""
    return cached_property(plain_tensors()(method))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Everything that inference needs. It never changes, so results can share it.

    Attributes:
        kernel: Acts on transformed points.
        mean: The prior mean of transformed points, or `None` for 0.
        transform: The input transform, if any.
        points: The `batch x n x d'` distinct points of the answers, transformed.
        rows: The answers, indexing `points`.
        noise: The `batch` noise variances.
        jnd: The `batch` just-noticeable differences.
        dim: How many inputs there are before the transform, if that is known.
        answers: The answers over the points as given.
        solvers: By method. They remember where they ended, which only saves time.
        infer: How the model gets its posterior from all this.
        sampling: How the model draws `v`, if it does.
    """

    kernel: DenseKernel
    mean: Module | None
    transform: Module | None
    points: Tensor
    rows: Rows
    noise: Tensor
    jnd: Tensor
    dim: int | None
    answers: Answers
    solvers: Mapping[str, Solver]
    infer: Callable[[Snapshot], Conditional]
    sampling: Sampling | None

    @_lazy
    def posterior(self) -> Conditional:
        """The model's own posterior."""
        return self.infer(self)

    @_lazy
    def ep(self) -> Conditional:
        """EP's posterior, which has nearly the exact moments and needs no sampler."""
        return self.given_sites(self.solvers["ep"])

    @_lazy
    def draws(self) -> Tensor:
        """The `num_draws x batch x t` draws of `v` that the exact posterior averages over."""
        assert self.sampling is not None
        return self.sample(self.sampling.mcmc, self.sampling.num_draws, self.seed)

    @property
    def seed(self) -> int:
        """The seed of `draws`."""
        assert self.sampling is not None
        # A state dict carried from duel to duel must not repeat the same random numbers.
        return mixed_seed(self.sampling.seed, self.rows.size)

    @cached_property
    def covariances(self) -> dict[Index, Array]:
        """The prior covariance of `v` in each batch."""
        gram = self.kernel.within(self.points).cpu().numpy()
        return {
            index: self.rows.covariance(index, gram[index], self.noise[index].item())
            for index in np.ndindex(self.noise.shape)
        }

    @cached_property
    def offset(self) -> Tensor:
        """The `batch x t` prior mean of `v`."""
        return self.rows.differences(mean_at(self.mean, self.points))

    def bounds(self, index: Index) -> tuple[Array, Array]:
        """The interval, in one batch, of `v` less its prior mean."""
        return self.rows.bounds(self.jnd[index].item(), self.offset[index].numpy(force=True))

    def approximate(self, solver: Solver, tolerance: float) -> list[Approximation]:
        """Run a Gaussian approximation on each batch."""
        return [
            solver(
                i,
                S,
                self.rows,
                self.noise[i].item(),
                self.jnd[i].item(),
                self.offset[i].numpy(force=True),
                tolerance,
            )
            for i, S in self.covariances.items()
        ]

    def sample(
        self, mcmc: TruncatedNormalSampler, n: int, seed: int, warm: Solver | None = None
    ) -> Tensor:
        """Draw `n x batch x t` values of `v`, starting from EP's mean.

        Without a `warm` solver the draws depend on nothing but the arguments.
        """
        if self.rows.size == 0:
            return self.points.new_empty(n, *self.noise.shape, 0)
        if warm is None:
            starts = [
                expectation_propagation(S, *self.bounds(i), tolerance=0.05)
                for i, S in self.covariances.items()
            ]
        else:
            starts = self.approximate(warm, tolerance=0.05)
        chains = [
            mcmc.sample(S, *self.bounds(i), n, starts[k].mean, seed + k).draws
            for k, (i, S) in enumerate(self.covariances.items())
        ]
        return self._stack(chains).movedim(-2, 0) + self.offset

    def given_draws(self, draws: Tensor) -> Conditional:
        """The mixture of the GPs given each of `M x batch x t` values of `v`."""
        return self._given((draws - self.offset).movedim(0, -1), [0.0] * len(self.covariances))

    def given_sites(self, solver: Solver, tolerance: float = 1e-6) -> Conditional:
        """The GP given an approximation's pseudo-observations of `v`."""
        if self.rows.size == 0:
            return self.given_draws(self.points.new_empty(1, *self.noise.shape, 0))
        results = self.approximate(solver, tolerance)
        if not all(result.converged for result in results):
            warnings.warn(
                f'The "{solver.method}" approximation has not converged; the noise may be '
                "too small. SkewPreferentialGP does not depend on it.",
                OptimizationWarning,
                stacklevel=2,
            )
        values = self._stack([result.sites.values for result in results]).unsqueeze(-1)
        return self._given(values, [result.sites.variances for result in results])

    def _given(self, values: Tensor, variances: Sequence[Array | float]) -> Conditional:
        parts = zip(self.covariances.values(), variances, strict=True)
        root = self._stack([noisy_root(S, extra).numpy() for S, extra in parts])
        identity = torch.eye(root.shape[-1], dtype=root.dtype, device=root.device)
        whitener = torch.linalg.solve_triangular(root, identity, upper=False)
        pairs = torch.tensor(self.rows.points, device=root.device)
        return Conditional(
            kernel=self.kernel,
            mean=self.mean,
            transform=self.transform,
            dim=self.dim,
            points=self.points,
            projection=spread_over_points(pairs, whitener.mT, self.points.shape[-2]),
            whitened=whitener @ values,
            noise=self.noise,
            jnd=self.jnd,
        )

    def _stack(self, arrays: Sequence[Array]) -> Tensor:
        stacked = torch.from_numpy(arrays[0] if len(arrays) == 1 else np.stack(arrays))
        return stacked.reshape((*self.noise.shape, *arrays[0].shape)).to(self.points)
