"""One optimisation run against a simulated person."""

from __future__ import annotations

import time

import torch

from botorch_skewpref._simulation import SimulatedPerson, get_problem, make_player


def regret_run(
    method: str, function: str, noisy: bool, seed: int, duels: int, paper: bool = False
) -> dict[str, list[float]]:
    """Answer `3d` random duels, then `duels` that the method chooses.

    Args:
        method: A strategy's name, `"default"`, `"random"`, `"pairwise-gp"` or `"optuna"`.
        function: A name that `get_problem` knows.
        noisy: Whether the simulated person makes mistakes.
        seed: Picks the function's instance, the random duels and the mistakes.
        duels: How many duels the method chooses.
        paper: Use the paper's model settings, and its regret: that of the first
            option of the next duel, not that of the recommendation.

    Returns:
        `"regret"` and the processor `"seconds"` spent so far, after 0 to `duels`
        chosen duels.
    """
    problem = get_problem(function, seed)
    person = SimulatedPerson(problem, noisy, seed)
    player = make_player(method, problem.dim, paper)
    answered = [person.rank(person.random_options()) for _ in range(3 * problem.dim)]
    judged, seconds, spent = [], [], 0.0
    for step in range(duels + 1):
        start = time.process_time()
        player.tell(torch.stack(answered))
        duel = player.ask() if paper or step < duels else None
        spent += time.process_time() - start
        seconds.append(round(spent, 4))
        judged.append(duel[0] if paper and duel is not None else player.best())
        answered = [] if duel is None else [person.rank(duel)]
    regret = problem.regret(torch.stack(judged)).tolist()
    return {"regret": [float(f"{r:.4g}") for r in regret], "seconds": seconds}
