"""A sampler for optuna-dashboard's preferential studies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from botorch_skewpref._utils import draw_seed, require, seeded
from botorch_skewpref.strategies._choosing import get_strategy
from botorch_skewpref.strategies._optim import TooFewOptionsError
from botorch_skewpref.study import Categorical, Integer, Real
from botorch_skewpref.study._search_space import Answer, Parameter, Space
from botorch_skewpref.study._surrogate import Surrogate

if TYPE_CHECKING:
    import optuna
else:
    optuna = require("optuna", extra="optuna")
_dashboard = require("optuna_dashboard.preferential", extra="optuna")
_system_attrs = require("optuna_dashboard.preferential._system_attrs", extra="optuna")

__all__ = ["SkewPreferentialSampler"]


class SkewPreferentialSampler(optuna.samplers.BaseSampler):
    """A sampler for optuna-dashboard's preferential studies. It needs the `optuna` extra.

    The dashboard keeps showing the trials that have not yet lost, so the sampler chooses only a
    challenger for them. Trials are random until there is a preference.

    Args:
        strategy: A name in `STRATEGIES`.
        seed: The random seed. Defaults to a number from torch's generator.

    Raises:
        ValueError: If `strategy` is unknown.

    Example:
        >>> from optuna_dashboard.preferential import create_study
        >>> study = create_study(n_generate=2, sampler=SkewPreferentialSampler())
        >>> sugar = study.ask().suggest_float("sugar", 0, 50)
    """

    def __init__(self, strategy: str = "default", seed: int | None = None) -> None:
        get_strategy(strategy)
        self._strategy = strategy
        self._seed = draw_seed() if seed is None else seed
        self._random = optuna.samplers.RandomSampler(self._seed % 2**32)
        self._surrogate: Surrogate | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The surrogate is only a cache: the answers are in Optuna's study."""
        return {**vars(self), "_surrogate": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: state[name] for name in ("_strategy", "_seed", "_random")})
        self._surrogate = None

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        """Find the parameters to sample jointly. Optuna calls this.

        Args:
            study: The Optuna study.
            trial: The new trial, which is not used.

        Returns:
            The distributions, by name, that all completed trials share and that have more than one
            value.
        """
        shared = optuna.search_space.intersection_search_space(study.get_trials(deepcopy=False))
        return {name: d for name, d in shared.items() if not d.single()}

    def sample_relative(
        self, study: Any, trial: Any, search_space: dict[str, Any]
    ) -> dict[str, Any]:
        """Choose the challenger. Optuna calls this.

        Args:
            study: The Optuna study, which holds the preferences.
            trial: The new trial.
            search_space: The result of `infer_relative_search_space`.

        Returns:
            The challenger's values by name. The dict is empty, so that the trial is random, if
            there are no preferences yet or no option is left to try.
        """
        preferences = _dashboard.PreferentialStudy(study).get_preferences(deepcopy=False)
        if not preferences or not search_space:
            return {}
        parameters = {name: _to_parameter(d) for name, d in search_space.items()}
        if self._surrogate is None or self._surrogate.space.parameters != parameters:
            self._surrogate = Surrogate(Space(parameters), self._strategy, self._seed)

        def to_option(other: Any) -> dict[str, Any]:
            return {name: _from_optuna(d, other.params[name]) for name, d in search_space.items()}

        # A database returns preferences in any order, so sort them by their trials' numbers.
        preferences.sort(key=lambda pair: sorted((t.number for t in pair), reverse=True))
        answers = [
            Answer([to_option(winner), to_option(loser)], [0, 1]) for winner, loser in preferences
        ]
        active = [
            to_option(t)
            for t in _active_trials(study, preferences)
            if search_space.items() <= t.distributions.items()
        ]
        with seeded(self._seed, trial.number):
            try:
                challenger = self._surrogate.challenge(answers, active)
            except TooFewOptionsError:
                return {}
        return {name: _to_optuna(d, challenger[name]) for name, d in search_space.items()}

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        """Sample a parameter that `sample_relative` did not. Optuna calls this.

        Args:
            study: The Optuna study.
            trial: The new trial.
            param_name: The parameter's name.
            param_distribution: Its Optuna distribution.

        Returns:
            A random value from that distribution.
        """
        return self._random.sample_independent(study, trial, param_name, param_distribution)


def _active_trials(study: Any, preferences: list[tuple[Any, Any]]) -> list[Any]:
    """The trials that have neither lost, nor failed, nor been skipped."""
    losers = {loser.number for _, loser in preferences}
    states = optuna.trial.TrialState.COMPLETE, optuna.trial.TrialState.RUNNING
    # optuna-dashboard has no public way to tell which trials were skipped.
    attrs = study._storage.get_study_system_attrs(study._study_id)
    skipped = _system_attrs.get_skipped_trial_ids(attrs)
    trials = study.get_trials(deepcopy=False, states=states)
    return [t for t in trials if t.number not in losers and t._trial_id not in skipped]


def _to_parameter(distribution: Any) -> Parameter:
    """A choice is represented by its index, as Optuna's choices may be of any type."""
    if hasattr(distribution, "choices"):
        return Categorical(range(len(distribution.choices)))
    kind = Integer if isinstance(distribution, optuna.distributions.IntDistribution) else Real
    return kind(distribution.low, distribution.high, distribution.log, distribution.step)


def _from_optuna(distribution: Any, value: Any) -> Any:
    return int(distribution.to_internal_repr(value)) if hasattr(distribution, "choices") else value


def _to_optuna(distribution: Any, value: Any) -> Any:
    return distribution.choices[value] if hasattr(distribution, "choices") else value
