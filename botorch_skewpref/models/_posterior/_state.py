"""A model's prior over `f` and `v`, at its present hyperparameters, and what follows from it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from botorch.exceptions import OptimizationWarning
from gpytorch.means import ConstantMean, ZeroMean
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import Array, mixed_seed, plain_tensors, threaded_by, without_draws
from botorch_skewpref.inference import (
    START_TOLERANCE,
    ConfidenceParameters,
    DifferenceOperator,
    Index,
    InducingSolver,
    LatentSolver,
    LikelihoodParameters,
    PreferenceData,
    Solver,
    SolverInputs,
    WarmStart,
    cheaper_solver,
    integrated_log_evidence,
    log_evidence,
    solver_work,
    variance_floor,
)
from botorch_skewpref.mcmc import TruncatedNormalSampler
from botorch_skewpref.models._formats import upgrade_model_state
from botorch_skewpref.models._gp_prior import DenseKernel, mean_at
from botorch_skewpref.models._posterior._conditional import ConditionalGP
from botorch_skewpref.models._posterior._inducing import adequate_inducing_points, low_rank_prior

_T = TypeVar("_T")
_MOST_VALUES_TO_HOLD = 2**22
_QUESTION_TOLERANCE = 0.05


class Sampling(NamedTuple):
    """A skew model's settings for drawing `v`."""

    mcmc: TruncatedNormalSampler
    num_draws: int
    seed: int


def _solving_work(state: ModelState, *args: Any, **kwargs: Any) -> int:
    """Of any method that solves the model, whatever its other arguments."""
    num_inducing = None if state.inducing is None else len(state.inducing)
    return solver_work(state.rows.size, state.points, num_inducing)


def _lazy(method: Callable[[Any], _T]) -> cached_property[_T]:
    """A cached property that holds plain tensors, whatever grad mode first asks for it."""
    return cached_property(plain_tensors()(threaded_by(_solving_work)(method)))


@dataclass(frozen=True, eq=False)
class ModelState:
    """Everything that inference needs. A frozen one never changes, so results can share it.

    Attributes:
        kernel: Acts on transformed points.
        mean: The prior mean of transformed points, or `None` for 0.
        transform: The input transform, if any.
        points: The `batch x n x d'` distinct points of the answers, transformed.
        likelihood: Its `batch` parameters.
        dim: How many inputs there are before the transform, if that is known.
        answers: The answers over the points as given.
        warm_starts: For each approximation, where it last ended. This only saves time.
        infer: How the model gets its posterior from all this.
        sampling: How the model draws `v`, if it does.
        solver_class: The solver to use, if not the cheaper one.
        inducing: The indices of the inducing points among `points`, if EP runs on those alone.
    """

    kernel: DenseKernel
    mean: Module | None
    transform: Module | None
    points: Tensor
    likelihood: LikelihoodParameters[Tensor]
    dim: int | None
    answers: PreferenceData
    warm_starts: Mapping[str, WarmStart]
    infer: Callable[[ModelState], ConditionalGP]
    sampling: Sampling | None
    solver_class: type[Solver] | None = None
    inducing: Tensor | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgrade_model_state(state))

    @property
    def rows(self) -> DifferenceOperator:
        """The answers, indexing `points`."""
        return self.answers.consolidated.rows

    @property
    def batch_shape(self) -> torch.Size:
        """The batch shape of the answers."""
        return self.likelihood.noise.shape

    @_lazy
    def posterior(self) -> ConditionalGP:
        """The model's own posterior."""
        return self.infer(self)

    @_lazy
    def ep(self) -> ConditionalGP:
        """EP's posterior, which has nearly the exact moments and needs no sampler."""
        return self.given_sites(self.warm_starts["ep"])

    @_lazy
    def question_ep(self) -> ConditionalGP:
        """EP's posterior, only as precise as the choice of a question needs."""
        return self.for_question().given_sites(self.warm_starts["ep"].fork(), _QUESTION_TOLERANCE)

    def for_question(self) -> ModelState:
        """This state, on inducing points if it has adequate ones. Those serve only EP."""
        inducing = self.adequate_inducing_points
        return self if inducing is None else replace(self, inducing=inducing)

    @_lazy
    def adequate_inducing_points(self) -> Tensor | None:
        """Their indices among `points`, for a large model that is not batched."""
        return adequate_inducing_points(self.kernel, self.points, self.rows)

    @_lazy
    def draws(self) -> Tensor:
        """The `num_draws x batch x t` draws of `v` that the exact posterior averages over."""
        assert self.sampling is not None
        return self.sample(self.sampling.mcmc, self.sampling.num_draws, self.seed)

    @property
    def has_no_information(self) -> bool:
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
        # The latent chain yields small blocks, and whitening each at once avoids large copies.
        is_latent = any(isinstance(solver, LatentSolver) for solver in self.solvers.values())
        streams = is_latent or count * self.rows.size > _MOST_VALUES_TO_HOLD
        if not streams:
            return self.given_draws(self.draws)
        chains = self._chains(mcmc, count, self.seed, None)
        return self._given([0.0] * len(chains), chains)

    @cached_property
    def offset(self) -> Tensor:
        """The `batch x t` prior mean of `v`."""
        return self.rows.differences(mean_at(self.mean, self.points))

    @cached_property
    def solvers(self) -> dict[Index, Solver]:
        """The solver of each model of the batch."""
        inputs = self._solver_inputs()
        return {index: inputs.of_batch(index).solver() for index in np.ndindex(self.batch_shape)}

    @threaded_by(_solving_work)
    def log_evidence(self, method: str, tolerance: float) -> Tensor:
        """The `batch` approximate log evidences, through which gradients flow."""
        if self.rows.size == 0:
            return self.points.new_zeros(self.batch_shape)
        return log_evidence(self._solver_inputs(), self.warm_starts[method], tolerance)

    @torch.no_grad()
    def confidence_gain(self) -> float:
        """By how many nats the margins explain the confidence scores better than chance does.

        This is the log evidence, less that of a person whose scores are independent of their
        answers. It is 0 without scores. The model must not be batched.
        """
        if self.rows.confidence is None:
            return 0.0
        scores = torch.from_numpy(self.rows.confidence[~np.isnan(self.rows.confidence)])
        floor = variance_floor(self.rows.confidence)
        variance = (scores.var(correction=0) - floor).clamp_min(0) / (1 - floor)
        by_chance = ConfidenceParameters(scores.mean(), torch.zeros_like(variance), variance)
        inputs = self._solver_inputs()
        independent = inputs._replace(likelihood=self.likelihood._replace(confidence=by_chance))
        evidences = [
            log_evidence(part, self.warm_starts["ep"].fork(), START_TOLERANCE)
            for part in (inputs, independent)
        ]
        return (evidences[0] - evidences[1]).item()

    def integrated_log_evidence(self) -> Tensor:
        """The `batch` log evidences, by numerical integration."""
        if self.rows.size == 0:
            return self.points.new_zeros(self.batch_shape)
        values = [integrated_log_evidence(solver) for solver in self.solvers.values()]
        return self.points.new_tensor(values).view(self.batch_shape)

    @threaded_by(_solving_work)
    def sample(
        self, mcmc: TruncatedNormalSampler, n: int, seed: int, warm_start: WarmStart | None = None
    ) -> Tensor:
        """Draw `n x batch x t` values of `v`, starting from EP's mean.

        Without a `warm_start` the draws depend on nothing but the arguments.
        """
        if self.rows.size == 0:
            return self.points.new_empty(n, *self.batch_shape, 0)
        chains = self._chains(mcmc, n, seed, warm_start)
        draws = [torch.from_numpy(np.concatenate(list(chain))) for chain in chains]
        return self._stack(draws).movedim(-2, 0) + self.offset

    @threaded_by(_solving_work)
    def given_draws(self, draws: Tensor) -> ConditionalGP:
        """The mixture of the GPs given each of `M x batch x t` values of `v`."""
        centred = (draws - self.offset).movedim(0, -2).numpy(force=True)
        return self._given([0.0] * len(self.solvers), [[centred[index]] for index in self.solvers])

    @threaded_by(_solving_work)
    @without_draws()
    def given_sites(self, warm_start: WarmStart, tolerance: float = 1e-6) -> ConditionalGP:
        """The GP given an approximation's pseudo-observations of `v`."""
        if self.rows.size == 0:
            return self.given_draws(self.points.new_empty(1, *self.batch_shape, 0))
        results = [warm_start.run(solver, tolerance, i) for i, solver in self.solvers.items()]
        if not all(result.converged for result in results):
            warnings.warn(
                f'The "{warm_start.method}" approximation has not converged; the noise may be '
                "too small. SkewPreferentialGP does not depend on it.",
                OptimizationWarning,
                stacklevel=2,
            )
        variances = [result.sites.variances for result in results]
        return self._given(variances, [[result.sites.values[None]] for result in results])

    def _solver_inputs(self) -> SolverInputs:
        n = self.points.shape[-2]
        solver_class: type[Solver]
        if self.inducing is not None:
            solver_class = InducingSolver
            prior = low_rank_prior(self.kernel, self.points, self.points[self.inducing])
        else:
            solver_class = self.solver_class or cheaper_solver(self.rows.size, n)
            prior = solver_class.prior_from(self.kernel.within(self.points))
        means = mean_at(self.mean, self.points)
        return SolverInputs.assemble(solver_class, prior, means, self.likelihood, self.rows)

    def _chains(
        self, mcmc: TruncatedNormalSampler, n: int, seed: int, warm_start: WarmStart | None
    ) -> list[Iterator[Array]]:
        run_ep = (warm_start or WarmStart("ep")).run
        return [
            solver.sample(mcmc, n, seed + position, partial(run_ep, solver, START_TOLERANCE, index))
            for position, (index, solver) in enumerate(self.solvers.items())
        ]

    def _given(
        self, variances: Sequence[Array | float], values: Sequence[Iterable[Array]]
    ) -> ConditionalGP:
        """Condition each model on its rows of values of `v`, which come in blocks."""
        projections = []
        whitened = []
        for solver, extra, blocks in zip(self.solvers.values(), variances, values, strict=True):
            whitener = solver.whitener(extra)
            projections.append(whitener.projection)
            whitened.append(torch.cat([whitener.apply(torch.from_numpy(b).T) for b in blocks], -1))
        projection = self._stack(projections)
        points = self.points if self.inducing is None else self.points[self.inducing]
        n = points.shape[-2]
        threshold = projection[..., n, :] if projection.shape[-2] > n else None
        projection = projection[..., :n, :]
        if self.inducing is not None:
            projection = InducingSolver.inducing_projection(projection, self.kernel.within(points))
        return ConditionalGP(
            kernel=self.kernel,
            mean=self.mean,
            transform=self.transform,
            dim=self.dim,
            points=points,
            projection=projection,
            whitened=self._stack(whitened),
            likelihood=self.likelihood,
            threshold=threshold,
        )

    def _stack(self, parts: list[Tensor]) -> Tensor:
        stacked = parts[0] if len(parts) == 1 else torch.stack(parts)
        return stacked.reshape((*self.batch_shape, *parts[0].shape)).to(self.points)
