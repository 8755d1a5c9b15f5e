"""Both solvers' draws, hallucinations and EP against an independent sampler."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from gpytorch.kernels import RBFKernel

from botorch_skewpref._utils import Array, draw_seed
from botorch_skewpref.benchmarks._results import Record, finished
from botorch_skewpref.benchmarks._simulation import Event, reference_draws
from botorch_skewpref.inference import DirectSolver, LatentSolver, WarmStart
from botorch_skewpref.mcmc import ExactHMC, effective_sample_size
from botorch_skewpref.models import DuelLikelihood, SkewPreferentialGP
from botorch_skewpref.models._posterior import ConditionalGP, ModelState

_KINDS = ("duel", "tie", "choice", "ranking", "rejection")
_GRAPHS = ("chain", "star", "cycle", "close pair")
_NOISES = (1e-4, 1e-2, 1.0)
# The number of options, and how often each question is answered.
_SIZES = ((2, 1), (2, 3000), (4, 1), (4, 40), (4, 3000), (12, 300), (50, 1), (50, 20))
# This nearly reaches the limit on answers.
_MAX_REPEATS_OF_50 = 2000
_SOLVERS = {"direct": DirectSolver, "latent": LatentSolver}
# The direct solver is cubic in the rows.
_MAX_DIRECT_ROWS = 3000
_JND = 0.05
_NUM_DRAWS = 768
_NUM_HALLUCINATIONS = 24
_REFERENCE_SWEEPS = 200


class _Moments(NamedTuple):
    """The means and variances of the utilities, then of the gaps between neighbours."""

    mean: Array
    variance: Array


class _Truth(NamedTuple):
    """The reference's moments, their standard errors, and the sd of one squared deviation."""

    moments: _Moments
    errors: _Moments
    sd_of_square: Array


def exactness_grid(quick: bool) -> list[dict[str, Any]]:
    """The settings of every cell, or of a few that have each kind, graph and noise."""
    axes = product(_SIZES, _KINDS, _GRAPHS, _NOISES)
    cells = [
        {"kind": kind, "graph": graph, "options": n, "repeats": repeats, "noise": noise}
        for (n, repeats), kind, graph, noise in axes
        if n > 2 or (kind not in ("choice", "ranking") and graph in ("chain", "close pair"))
    ]
    if quick:
        return [cell for cell in cells if cell["repeats"] == 40][::7]
    # Answers about three options would take minutes for each cell of this size.
    return cells + [
        cell | {"repeats": _MAX_REPEATS_OF_50}
        for cell in cells
        if (cell["options"], cell["repeats"]) == (50, 1) and cell["kind"] in ("duel", "tie")
    ]


def exactness_run(
    kind: str, graph: str, options: int, repeats: int, noise: float, seed: int
) -> dict[str, dict[str, float]]:
    """Measure each solver's errors on options whose priors are independent standard normals.

    Returns:
        By solver, the worst error over the means and variances of the utilities and of the gaps
        between neighbours. Those of draws and of hallucinations are in standard errors.
    """
    rankings = list(_rankings(kind, graph, options, repeats))
    rejected = [options - 1] * repeats if kind == "rejection" else []
    jnd = _JND if kind == "tie" else None
    truth = _truth(rankings, rejected, options, noise, jnd or 0.0, seed)
    kernel = RBFKernel().double().initialize(lengthscale=0.01)
    model = SkewPreferentialGP(
        torch.arange(options, dtype=torch.float64).unsqueeze(-1),
        None,
        DuelLikelihood(noise, jnd),
        kernel,
        rankings=[ranking for ranking, count in rankings for _ in range(count)],
        rejected=rejected,
        num_draws=_NUM_DRAWS,
    )
    snapshot = model.snapshot()
    return {
        name: _errors(
            replace(snapshot, solver_class=solver, warm_starts={"ep": WarmStart("ep")}), truth
        )
        for name, solver in _SOLVERS.items()
        if solver is LatentSolver or snapshot.rows.size <= _MAX_DIRECT_ROWS
    }


def exactness_table(records: Sequence[Record]) -> pd.DataFrame:
    """The worst cell for each kind of answer and solver."""
    rows = [
        {"kind": run.kind, "solver": solver, **errors}
        for run in finished(records, "exactness_run").itertuples()
        for solver, errors in run.result.items()
    ]
    if not rows:
        return pd.DataFrame()
    groups = pd.DataFrame(rows).groupby(["kind", "solver"])
    worst = groups.max().assign(**{"effective draws": groups["effective draws"].min()})
    return worst.map("{:.3g}".format).assign(cells=groups.size())


def _rankings(kind: str, graph: str, n: int, repeats: int) -> Iterator[tuple[list[Any], int]]:
    """Each distinct answer as a ranking, with how often it is given."""
    size = 3 if kind in ("choice", "ranking") else 2
    count = n if graph == "cycle" else n - size + 1
    for i in range(count):
        shown = [(i + step) % n for step in range(size)]
        if graph == "star":
            shown[0] = 0
        is_tie = kind == "tie" and i % 2 == 0
        yield [shown] if is_tie else _preferring_first(kind, shown), repeats
        if graph == "close pair" and i == count // 2:
            swapped = [shown[1], shown[0], *shown[2:]]
            yield _preferring_first(kind, swapped), math.ceil(repeats / 2)


def _preferring_first(kind: str, shown: list[int]) -> list[Any]:
    return [shown[0], shown[1:]] if kind == "choice" else shown


def _truth(
    rankings: list[tuple[list[Any], int]],
    rejected: list[int],
    n: int,
    noise: float,
    jnd: float,
    seed: int,
) -> _Truth:
    threshold = n  # A further utility, which is perceived without noise.
    events = [Event([(rejected[0], threshold)], len(rejected))] if rejected else []
    for (first, *rest), count in rankings:
        if not rest:
            events.append(Event([tuple(first)], count, -jnd, jnd))
            continue
        if isinstance(rest[0], list):
            differences = [(loser, first) for loser in rest[0]]
        else:
            differences = list(zip(rest, [first, *rest], strict=False))
        if rejected:
            differences.append((threshold, first))
        events.append(Event(differences, count, upper=-jnd))
    noises = np.array([noise] * n + [0.0] * bool(rejected))
    draws = reference_draws(events, noises, _REFERENCE_SWEEPS, seed)[..., :n] @ _contrasts(n).T
    squares = (draws - draws.mean((0, 1))) ** 2
    by_chain = draws.mean(0), squares.mean(0)
    return _Truth(
        moments=_Moments(*(values.mean(0) for values in by_chain)),
        errors=_Moments(*(values.std(0, ddof=1) / math.sqrt(len(values)) for values in by_chain)),
        sd_of_square=squares.std((0, 1)),
    )


def _contrasts(n: int) -> Array:
    return np.concatenate([np.eye(n), np.diff(np.eye(n), axis=0)])


def _errors(snapshot: ModelState, truth: _Truth) -> dict[str, float]:
    start = time.process_time()
    means, variance = _components(snapshot.exact, snapshot)
    seconds = time.process_time() - start
    hallucinations = [
        snapshot.sample(ExactHMC(), 1, draw_seed()) for _ in range(_NUM_HALLUCINATIONS)
    ]
    hallucinated = _components(snapshot.given_draws(torch.cat(hallucinations)), snapshot)
    ep_mean, ep_variance = _components(snapshot.ep, snapshot)
    return {
        "draws": _in_standard_errors(means, variance, truth),
        "effective draws": float(effective_sample_size(means).min()),
        "hallucinations": _in_standard_errors(*hallucinated, truth),
        "EP's mean": float(np.abs(ep_mean[0] - truth.moments.mean).max()),
        "EP's sd": float(np.abs(np.sqrt(ep_variance) - np.sqrt(truth.moments.variance)).max()),
        "seconds": seconds,
    }


def _components(posterior: ConditionalGP, snapshot: ModelState) -> tuple[Array, Array]:
    """The `M x m` means and the `m` variances of a mixture's components."""
    means, covariance = posterior.components(posterior.prepare(snapshot.answers.X))
    contrasts = _contrasts(len(means))
    variance = ((contrasts @ covariance.numpy()) * contrasts).sum(-1)
    return (contrasts @ means.numpy()).T, variance


def _in_standard_errors(means: Array, variance: Array, truth: _Truth) -> float:
    """The worst error of a mixture's means and log variances."""
    squares = (means - truth.moments.mean) ** 2
    mean_error = means.mean(0) - truth.moments.mean
    mean_se = np.sqrt(truth.moments.variance / effective_sample_size(means))
    log_error = np.log((variance + squares.mean(0)) / truth.moments.variance)
    variance_se = truth.sd_of_square / np.sqrt(effective_sample_size(squares))
    log_se = np.hypot(variance_se, truth.errors.variance) / truth.moments.variance
    scores = mean_error / np.hypot(mean_se, truth.errors.mean), log_error / log_se
    return float(np.abs(scores).max())
