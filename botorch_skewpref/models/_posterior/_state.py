"""A model's prior over `f` and `v`, frozen at its present hyperparameters."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from botorch.exceptions import OptimizationWarning
from gpytorch.means import ConstantMean, ZeroMean
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import Array, mixed_seed, plain_tensors
from botorch_skewpref.inference import (
    START_TOLERANCE,
    DifferenceOperator,
    Index,
    PreferenceData,
    Solver,
    SolverInputs,
    WarmStart,
)
from botorch_skewpref.mcmc import TruncatedNormalSampler
from botorch_skewpref.models._gp_prior import DenseKernel, mean_at
from botorch_skewpref.models._posterior._conditional import ConditionalGP
from botorch_skewpref.models._posterior._latent import latent_prior

_T = TypeVar("_T")
_MOST_VALUES_TO_HOLD = 2**22


class Sampling(NamedTuple):
    """A skew model's settings for drawing `v`."""

    mcmc: TruncatedNormalSampler
    num_draws: int
    seed: int


def _lazy(method: Callable[[Any], _T]) -> cached_property[_T]:
    """A cached property that holds plain tensors, whatever grad mode first asks for it."""
    return cached_property(plain_tensors()(method))


@dataclass(frozen=True, eq=False)
class ModelState:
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
        way: How to solve, if not in the cheaper way.
    """

    kernel: DenseKernel
    mean: Module | None
    transform: Module | None
    points: Tensor
    rows: DifferenceOperator
    noise: Tensor
    jnd: Tensor
    dim: int | None
    answers: PreferenceData
    solvers: Mapping[str, WarmStart]
    infer: Callable[[ModelState], ConditionalGP]
    sampling: Sampling | None
    way: type[Solver] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "ways"})

    @_lazy
    def posterior(self) -> ConditionalGP:
        """The model's own posterior."""
        return self.infer(self)

    @_lazy
    def ep(self) -> ConditionalGP:
        """EP's posterior, which has nearly the exact moments and needs no sampler."""
        return self.given_sites(self.solvers["ep"])

    @_lazy
    def draws(self) -> Tensor:
        """The `num_draws x batch x t` draws of `v` that the exact posterior averages over."""
        assert self.sampling is not None
        return self.sample(self.sampling.mcmc, self.sampling.num_draws, self.seed)

    @property
    def is_blank(self) -> bool:
        """Whether there are neither answers nor a prior mean that favours any option."""
        has_taste = not isinstance(self.mean, ConstantMean | ZeroMean | None)
        return self.rows.size == 0 and not has_taste

    def shown(self, dim: int) -> Tensor:
        """The `n x dim` distinct options that the answers name, even if there are none."""
        return self.answers.shown.reshape(-1, dim)

    @property
    def seed(self) -> int:
        """The seed of `draws`."""
        assert self.sampling is not None
        # A state dict carried from duel to duel must not repeat the same random numbers.
        return mixed_seed(self.sampling.seed, self.rows.size)

    @_lazy
    def exact(self) -> ConditionalGP:
        """The mixture of the GPs given `draws`, which need not all be held at once."""
        assert self.sampling is not None
        mcmc, count, _ = self.sampling
        if count * self.rows.size <= _MOST_VALUES_TO_HOLD:
            return self.given_draws(self.draws)
        chains = self._chains(mcmc, count, self.seed, None)
        return self._given([0.0] * len(chains), chains)

    @cached_property
    def offset(self) -> Tensor:
        """The `batch x t` prior mean of `v`."""
        return self.rows.differences(mean_at(self.mean, self.points))

    @cached_property
    def ways(self) -> dict[Index, Solver]:
        """The way to solve each model of the batch."""
        way, prior = latent_prior(self.kernel.within(self.points), self.rows, self.way)
        inputs = SolverInputs(prior, self.noise, self.jnd, self.offset)
        return {
            index: inputs.of_batch(index).solved_by(way, self.rows.of_batch(index))
            for index in np.ndindex(self.noise.shape)
        }

    def sample(
        self, mcmc: TruncatedNormalSampler, n: int, seed: int, warm: WarmStart | None = None
    ) -> Tensor:
        """Draw `n x batch x t` values of `v`, starting from EP's mean.

        Without a `warm` solver the draws depend on nothing but the arguments.
        """
        if self.rows.size == 0:
            return self.points.new_empty(n, *self.noise.shape, 0)
        chains = [np.concatenate(list(chain)) for chain in self._chains(mcmc, n, seed, warm)]
        return self._stack(list(map(torch.from_numpy, chains))).movedim(-2, 0) + self.offset

    def given_draws(self, draws: Tensor) -> ConditionalGP:
        """The mixture of the GPs given each of `M x batch x t` values of `v`."""
        centred = (draws - self.offset).movedim(0, -2).numpy(force=True)
        return self._given([0.0] * len(self.ways), [[centred[index]] for index in self.ways])

    def given_sites(self, solver: WarmStart, tolerance: float = 1e-6) -> ConditionalGP:
        """The GP given an approximation's pseudo-observations of `v`."""
        if self.rows.size == 0:
            return self.given_draws(self.points.new_empty(1, *self.noise.shape, 0))
        results = [solver(index, way, tolerance) for index, way in self.ways.items()]
        if not all(result.converged for result in results):
            warnings.warn(
                f'The "{solver.method}" approximation has not converged; the noise may be '
                "too small. SkewPreferentialGP does not depend on it.",
                OptimizationWarning,
                stacklevel=2,
            )
        variances = [result.sites.variances for result in results]
        return self._given(variances, [[result.sites.values[None]] for result in results])

    def _chains(
        self, mcmc: TruncatedNormalSampler, n: int, seed: int, warm: WarmStart | None
    ) -> list[Iterator[Array]]:
        solver = warm or WarmStart("ep")
        return [
            way.sample(mcmc, n, seed + position, partial(solver, index, way, START_TOLERANCE))
            for position, (index, way) in enumerate(self.ways.items())
        ]

    def _given(
        self, variances: Sequence[Array | float], values: Sequence[Iterable[Array]]
    ) -> ConditionalGP:
        """Condition each model on its rows of values of `v`, which come in blocks."""
        projections, whitened = [], []
        for way, extra, blocks in zip(self.ways.values(), variances, values, strict=True):
            whitener = way.whitener(extra)
            projections.append(whitener.projection)
            whitened.append(torch.cat([whitener.apply(torch.from_numpy(b).T) for b in blocks], -1))
        projection, n = self._stack(projections), self.points.shape[-2]
        return ConditionalGP(
            kernel=self.kernel,
            mean=self.mean,
            transform=self.transform,
            dim=self.dim,
            points=self.points,
            projection=projection[..., :n, :],
            whitened=self._stack(whitened),
            noise=self.noise,
            jnd=self.jnd,
            threshold=projection[..., n, :] if projection.shape[-2] > n else None,
        )

    def _stack(self, parts: list[Tensor]) -> Tensor:
        stacked = parts[0] if len(parts) == 1 else torch.stack(parts)
        return stacked.reshape((*self.noise.shape, *parts[0].shape)).to(self.points)
