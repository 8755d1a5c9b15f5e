"""One optimisation run against a simulated person."""

from __future__ import annotations

import time
from typing import Any

import torch
from torch import Tensor

from botorch_skewpref.benchmarks._results import CHECKPOINTS
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem, make_method


def regret_run(
    method: str, function: str, noisy: bool, seed: int, duels: int, paper: bool = False
) -> dict[str, Any]:
    """Answer `3d` random duels, then `duels` that the method chooses.

    Args:
        method: A strategy's name, `"random"`, `"release-0.1"`, `"pairwise-gp"` or
            `"optuna"`.
        function: A name that `get_problem` knows.
        noisy: Whether the simulated person makes mistakes.
        seed: Picks the function's instance, the random duels and the mistakes.
        duels: How many duels the method chooses.
        paper: Use the paper's model settings, and its regret: that of the first
            option of the next duel, not that of the best option shown.

    Returns:
        The `"regret"` of the best option shown and the processor `"seconds"` spent so far,
        after 0 to `duels` chosen duels; and the regret of the option `"recommended"`, the
        maximiser of the posterior mean, by the count of duels: 15, 40, 100 and the last.
    """
    problem = get_problem(function, seed)
    person = SimulatedPerson(problem, noisy, seed)
    optimiser = make_method(method, problem.dim, paper)
    answered = [person.rank(person.random_options()) for _ in range(3 * problem.dim)]
    scored = []
    seconds = []
    spent = 0.0
    recommended = {}
    for step in range(duels + 1):
        start = time.process_time()
        optimiser.tell(torch.stack(answered))
        duel = optimiser.ask() if paper or step < duels else None
        spent += time.process_time() - start
        seconds.append(round(spent, 4))
        scored.append(duel[0] if paper and duel is not None else optimiser.best())
        if step in (*CHECKPOINTS, duels):
            with torch.random.fork_rng(devices=[]):  # Looking must not change the run.
                recommended[str(step)] = _rounded(problem.regret(optimiser.recommend()[None]))[0]
        answered = [] if duel is None else [person.rank(duel)]
    regret = _rounded(problem.regret(torch.stack(scored)))
    return {"regret": regret, "seconds": seconds, "recommended": recommended}


def _rounded(regrets: Tensor) -> list[float]:
    return [float(f"{regret:.4g}") for regret in regrets.tolist()]
