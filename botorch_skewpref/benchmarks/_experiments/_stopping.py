"""Whether a study's answers to "can I stop?" can be believed."""

from __future__ import annotations

import warnings

import numpy as np

from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem
from botorch_skewpref.study import Real, Study

# What is left to gain grows about in proportion to the inputs, so the tolerance does too.
_INPUTS_PER_SD = 5


def stopping_run(function: str, answers: int, seed: int) -> dict[str, dict[str, float]]:
    """Set a study's claims beside the truth, on a GP path, whose utility has an sd of 1.

    The tolerance is a fifth of the number of inputs.
    The same questions are also answered by tossing a coin, which should bring a warning.
    """
    problem = get_problem(function, seed)
    person = SimulatedPerson(problem, noisy=True, seed=seed)
    rng = np.random.default_rng(seed)
    space = {f"x{j}": Real(0, 1) for j in range(problem.dim)}
    study = Study(space, seed=seed)
    tossed = Study(space, seed=seed)
    for _ in range(answers):
        query = study.ask()
        study.tell(query, int(person.perceive(study.encode(query.options)).argmax()))
        tossed.add(query.options, int(rng.integers(2)))
    warned = _warns(study)
    warned_of_coin = _warns(tossed)
    utilities = problem(study.encode([study.best(), study.recommend()]))
    best_regret, recommended_regret = (problem.maximum - utilities).tolist()
    tolerance = problem.dim / _INPUTS_PER_SD
    figures = {
        "expected gain": study.expected_gain(),
        "true gain": best_regret,
        "tolerance": tolerance,
        "stated chance of being within it": study.probability_within(tolerance),
        "share within it": float(recommended_regret <= tolerance),
        "warned": float(warned),
        "warned of a coin": float(warned_of_coin),
    }
    return {function: figures}


def _warns(study: Study) -> bool:
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        study.best()
    return any("coin tosses" in str(warning.message) for warning in seen)
