"""Hierarchical Bayes over people, at a cost linear in them.

It follows Schwaighofer, Tresp and Yu (2004) and Birlutiu, Groot and Heskes (2010). Each person's
answers are summed up as a message, so recomputing one does not touch the others.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref._utils import one_thread, report_progress, threads_for
from botorch_skewpref.inference import LikelihoodParameters, PreferenceData, WarmStart, solver_work
from botorch_skewpref.models._hierarchical._confidence import (
    first_raw_confidence,
    fisher_scoring_step,
    to_solver_units,
)
from botorch_skewpref.models._hierarchical._disagreement import Disagreement, estimate_disagreement
from botorch_skewpref.models._hierarchical._message import PersonData, PersonPrior, message_of
from botorch_skewpref.models._hierarchical._shared_features import SharedFeatures
from botorch_skewpref.models._hierarchical._weights import Messages, Weights

_ROUNDS = 10
_STEPS_PER_ROUND = 4
# A person may share the panel's taste more or less: the sd of that factor.
_AGREEMENT_SD = 0.4
_FIRST_OWN_VARIANCE = 0.3
_OWN_VARIANCE_WEIGHT = 4.0
# How far people's log noise variances lie from the panel's, and that from the first guess.
_NOISE_SPREAD = 0.7
_GUESS_SPREAD = 1.5
# About the most that one row, or one tie, tells about the log of the noise, or of the jnd.
_NOISE_INFORMATION = 0.12
_JND_INFORMATION = 2.0


class _Estimate(NamedTuple):
    value: float
    precision: float


@dataclass
class _Person:
    data: PersonData
    warm_start: WarmStart
    raw_confidence: Tensor
    log_noise: float
    log_jnd: float = 0.0
    message: Any = None  # Until `_update_message`.

    @property
    def noise_information(self) -> float:
        return _NOISE_INFORMATION * self.data.rows.size

    @property
    def likeliest_log_noise(self) -> float:
        """By a Newton step from the noise at which the message was made."""
        return self.log_noise + self.message.d_log_noise / self.noise_information

    @property
    def log_noise_estimate(self) -> _Estimate:
        """Of the panel's log noise, from which this person's departs."""
        variance = 1 / self.noise_information + _NOISE_SPREAD**2
        return _Estimate(self.likeliest_log_noise, 1 / variance)

    @property
    def log_jnd_estimate(self) -> _Estimate:
        """By a Newton step, for a person who has tied."""
        information = _JND_INFORMATION * self.data.rows.tied.sum()
        return _Estimate(self.log_jnd + self.message.d_log_jnd / information, information)


class HierarchicalModel:
    """People's answers, and the prior for a person that they teach.

    Args:
        shared: The features, and the kernel of each person's own part.
    """

    def __init__(self, shared: SharedFeatures) -> None:
        self.shared = shared
        self.weights = Weights(shared.basis.is_linear)
        self._first_log_noise = self._log_noise = math.log(shared.likelihood.noise)
        self._first_log_jnd = self._log_jnd = math.log(shared.likelihood.jnd)
        self.own_variance = _FIRST_OWN_VARIANCE
        self._people: dict[Hashable, _Person] = {}
        self._turn = 0
        self._utility_sd = math.sqrt(shared.kernel.outputscale.item())

    @property
    def names(self) -> list[Hashable]:
        """Who has answered, in the order of `weights.personal`."""
        return list(self._people)

    def fork(self) -> HierarchicalModel:
        """A copy that can learn more and leave this one alone."""
        other = copy(self)
        other.weights = copy(self.weights)
        other._people = dict(self._people)
        return other

    @torch.no_grad()
    @one_thread()
    def set_data(self, name: Hashable, answers: PreferenceData) -> None:
        """Replace a person's answers."""
        rows = answers.consolidated.rows
        basis = self.shared.basis
        if rows.size == 0:
            self._people.pop(name, None)
            return
        points = self.shared.transformed(answers.shown)
        data = PersonData(
            rows, points, self.shared.prior_mean(points), basis(points), basis.kernel.within(points)
        )
        known = self._people.get(name)
        raw_confidence = self._next_raw_confidence(known) if known else first_raw_confidence()
        self._people[name] = _Person(data, WarmStart("ep"), raw_confidence, self._log_noise)
        self._update_message(name)

    def fit(self) -> None:
        """Learn from everyone, from the start."""
        for _ in range(_ROUNDS - 1):
            self._em_steps(_STEPS_PER_ROUND)
            for name in self._people:
                self._update_message(name)
        self._em_steps(_STEPS_PER_ROUND)

    def resume(self, steps: int, rows: int) -> None:
        """Run some EM steps, at most as many as `fit` does.

        Before each round of them, the next few messages are recomputed, of about so many `rows`.
        """
        steps = min(steps, _ROUNDS * _STEPS_PER_ROUND)
        for done in range(0, steps, _STEPS_PER_ROUND):
            self._update_next_messages(rows)
            self._em_steps(min(_STEPS_PER_ROUND, steps - done))

    @one_thread()
    def prior_for(self, name: Hashable) -> PersonPrior:
        """What the others teach about a person, so that their own answers count only once."""
        mean = self.weights.mean
        uncertainty = self.weights.mean_covariance
        if name in self._people:
            mean, uncertainty = self.weights.without(self._people[name].message)
        prior = self._prior(mean, self.weights.covariance + uncertainty, self._log_noise)
        return prior._replace(agreement_sd=_AGREEMENT_SD)

    def mean_taste(self) -> PersonPrior:
        """What is known of the panel's mean utility."""
        prior = self._prior(self.weights.mean, self.weights.mean_covariance, self._log_noise)
        return prior._replace(own_variance=prior.own_variance / (1 + len(self._people)))

    def disagreement(self) -> Disagreement:
        """How much of utility's variance is personal. It takes two people or more."""
        return estimate_disagreement([p.data for p in self._people.values()], self.shared)

    def _prior(self, mean: Tensor, covariance: Tensor, log_noise: float) -> PersonPrior:
        likelihood = LikelihoodParameters(math.exp(log_noise), math.exp(self._log_jnd))
        return PersonPrior(mean, covariance, self.own_variance, likelihood)

    def _next_raw_confidence(self, person: _Person) -> Tensor:
        if person.message is None:
            return person.raw_confidence
        return fisher_scoring_step(person.raw_confidence, person.message, self._utility_sd)

    def _update_next_messages(self, rows: int) -> None:
        names = self.names
        for _ in names:
            self._turn += 1
            name = names[self._turn % len(names)]
            self._update_message(name)
            rows -= self._people[name].data.rows.size
            if rows <= 0:
                break

    def _update_message(self, name: Hashable) -> None:
        person = self._people[name]
        log_noise = self._log_noise
        if person.message is not None and "noise" not in self.shared.fixed:
            trust = person.noise_information / (person.noise_information + _NOISE_SPREAD**-2)
            log_noise += trust * (person.likeliest_log_noise - log_noise)
        covariance = self.weights.covariance + self.weights.mean_covariance
        prior = self._prior(self.weights.mean, covariance, log_noise)
        warm_start = person.warm_start.fork()
        likelihood = prior.likelihood
        if "jnd" not in self.shared.fixed and not person.data.rows.tied.any():
            likelihood = likelihood._replace(jnd=0.0)
        raw_confidence = self._next_raw_confidence(person)
        if person.data.rows.confidence is not None:
            likelihood = likelihood._replace(
                confidence=to_solver_units(raw_confidence, self._utility_sd)
            )
        with threads_for(solver_work(person.data.rows.size, person.data.features)):
            message = message_of(person.data, prior._replace(likelihood=likelihood), warm_start)
        self._people[name] = _Person(
            person.data, warm_start, raw_confidence, log_noise, self._log_jnd, message
        )
        report_progress()

    def _em_steps(self, steps: int) -> None:
        people = list(self._people.values())
        pad = partial(torch.nn.utils.rnn.pad_sequence, batch_first=True)
        designs = pad([person.message.design.T for person in people]).mT
        messages = Messages(designs, pad([person.message.values for person in people]))
        with threads_for(designs.numel() * len(self.weights.mean)):
            for step in range(steps + 1):
                self.weights.update(messages, learn=step < steps)

        squared_norm = sum(person.message.own_squared_norm for person in people)
        freedom = sum(person.message.own_degrees_of_freedom for person in people)
        self.own_variance = (squared_norm + _OWN_VARIANCE_WEIGHT * _FIRST_OWN_VARIANCE) / (
            freedom + _OWN_VARIANCE_WEIGHT
        )
        if "noise" not in self.shared.fixed:
            noises = [person.log_noise_estimate for person in people]
            self._log_noise = _pooled(noises, self._first_log_noise)
        if "jnd" not in self.shared.fixed:
            jnds = [person.log_jnd_estimate for person in people if person.data.rows.tied.any()]
            self._log_jnd = _pooled(jnds, self._first_log_jnd)


def _pooled(estimates: list[_Estimate], guess: float) -> float:
    """The mean of a first guess and some estimates, weighted by their precisions."""
    values, precisions = zip((guess, _GUESS_SPREAD**-2), *estimates, strict=True)
    return float(np.average(values, weights=precisions))
