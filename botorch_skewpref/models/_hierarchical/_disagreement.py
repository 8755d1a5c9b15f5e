"""The posterior of how much of people's utility is personal.

Person `p` has the utility `sqrt(1 - s) g + sqrt(s) h_p`, where `g` and every `h_p` are independent
GPs of one kernel. The share `s` has a uniform prior, and its likelihood is EP's evidence,
maximised over the noise. The hierarchical model's own variances would not do: with few answers
they stay near their first guesses.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from scipy import integrate, interpolate, optimize
from torch import Tensor

from botorch_skewpref._utils import Array, report_progress
from botorch_skewpref.inference import (
    THRESHOLD,
    DifferenceOperator,
    DirectSolver,
    LikelihoodParameters,
    SolverInputs,
    WarmStart,
    stack_rows,
)
from botorch_skewpref.models._hierarchical._message import PersonData
from botorch_skewpref.models._hierarchical._shared_features import SharedFeatures

_SHARES = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0])
# The cost is cubic in a group's rows. Taking groups as independent only widens the interval.
_ROWS_PER_PERSON = 120
_ROWS_PER_GROUP = 240
_MAX_GROUPS = 5
_TOLERANCE = 0.03
# Of the normal priors on the logarithms of the likelihood's parameters.
_LOG_SD = 2.0


class Disagreement(NamedTuple):
    """The median of the personal share, and its 5% and 95% quantiles."""

    median: float
    low: float
    high: float


class _Group:
    """The answers of a few people, as those of one GP over pairs of a person and an option."""

    def __init__(self, people: Sequence[PersonData], shared: SharedFeatures) -> None:
        points = []
        parts = []
        owners: list[int] = []
        for number, person in enumerate(people):
            is_option = person.rows.points != THRESHOLD
            named, positions = np.unique(person.rows.points[is_option], return_inverse=True)
            indices = person.rows.points.copy()
            indices[is_option] = positions + len(owners)
            points.append(person.points[named])
            parts.append(person.rows._replace(points=indices, confidence=None))
            owners += [number] * len(named)
        all_points = torch.cat(points)
        self.rows = stack_rows(parts, ())
        self._gram = shared.basis.kernel.within(all_points)
        self._means = shared.prior_mean(all_points)
        self._is_across_people = torch.tensor(owners)[:, None] != torch.tensor(owners)
        self._warm_start = WarmStart("ep")

    def log_evidence(self, share: float, parameters: Tensor) -> tuple[float, Array]:
        """The log evidence, and its gradient in the likelihood's `parameters`."""
        gram = self._gram * (1 - share * self._is_across_people.double())
        likelihood = LikelihoodParameters.unflatten(parameters)
        inputs = SolverInputs.assemble(DirectSolver, gram, self._means, likelihood, self.rows)
        solution = self._warm_start.run(inputs.solver(), _TOLERANCE)
        report_progress()
        return solution.log_evidence, np.array(solution.gradient().likelihood.flatten())


@torch.no_grad()
def estimate_disagreement(people: Sequence[PersonData], shared: SharedFeatures) -> Disagreement:
    """Infer the personal share of utility's variance from a bounded sample of the answers."""
    groups = [_Group(members, shared) for members in _sampled_groups(people)]
    guess = shared.likelihood
    if not any(group.rows.tied.any() for group in groups):
        guess = guess._replace(jnd=0.0)

    def loss(log_factors: Array, share: float) -> tuple[float, Array]:
        parameters = np.array(guess.flatten()) * np.exp(log_factors)
        value = float(log_factors @ log_factors) / (2 * _LOG_SD**2)
        gradient = log_factors / _LOG_SD**2
        for group in groups:
            log_evidence, d_parameters = group.log_evidence(share, torch.from_numpy(parameters))
            value -= log_evidence
            gradient -= d_parameters * parameters
        return value, gradient

    log_factors = np.zeros(len(guess.flatten()))
    bounds = [(-4 * _LOG_SD, 4 * _LOG_SD)] * len(log_factors)
    log_likelihoods = []
    for share in _SHARES:
        result = optimize.minimize(
            loss,
            log_factors,
            args=(share,),
            method="L-BFGS-B",
            jac=True,
            bounds=bounds,
            options={"gtol": 0.3},
        )
        log_factors = result.x
        log_likelihoods.append(-result.fun)
    return _quantiles(np.array(log_likelihoods))


def _sampled_groups(people: Sequence[PersonData]) -> Iterator[list[PersonData]]:
    """Groups of at least two people, drawn at random, each with some of their answers."""
    order = np.random.default_rng(0).permutation(len(people))
    waiting = [people[i] for i in order]
    for _ in range(_MAX_GROUPS):
        group: list[PersonData] = []
        num_rows = 0
        # Whoever would be left alone joins the last group.
        while waiting and (len(group) < 2 or len(waiting) == 1 or num_rows < _ROWS_PER_GROUP):
            person = waiting.pop()
            group.append(person._replace(rows=_thinned(person.rows)))
            num_rows += group[-1].rows.size
        if group:
            yield group


def _thinned(rows: DifferenceOperator) -> DifferenceOperator:
    step = math.ceil(rows.size / _ROWS_PER_PERSON)
    return rows.select(np.flatnonzero(rows.answer_ids % step == 0))


def _quantiles(log_likelihoods: Array) -> Disagreement:
    shares = np.linspace(0, 1, 1001)
    log_density = interpolate.PchipInterpolator(_SHARES, log_likelihoods)(shares)
    cdf = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    return Disagreement(*np.interp([0.5, 0.05, 0.95], cdf / cdf[-1], shares).tolist())
