"""The paper's five experiments on inference, at its settings, with HMC added."""

from __future__ import annotations

import time
from collections.abc import Sequence
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from torch import Tensor

from botorch_skewpref.benchmarks._results import Record, finished, nested_table
from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem
from botorch_skewpref.mcmc import ExactHMC, Gibbs, LinESS, autocorrelation
from botorch_skewpref.models import (
    EPPreferentialGP,
    LaplacePreferentialGP,
    SkewPreferentialGP,
    paper_preset,
)
from botorch_skewpref.plotting import plot_duel, plot_posterior
from botorch_skewpref.study._surrogate import fitted

_TRUTH_DRAWS = 10_000
DRAW_COUNTS = (10, 100, 1000)


def _model(cls: type, function: str, duels: int, seed: int) -> Any:
    problem = get_problem(function, seed)
    person = SimulatedPerson(problem, noisy=False, seed=seed)
    X = torch.cat([person.rank(person.random_options()) for _ in range(duels)])
    bounds = torch.tensor([[0.0], [1.0]]).expand(2, problem.dim)
    return fitted(paper_preset(cls, X, torch.arange(len(X)).view(-1, 2), bounds))


def _truth(function: str, duels: int, seed: int) -> tuple[Any, Tensor]:
    """The exact model, and `b x 2 x d` test pairs: 100 random points and the duels."""
    model = _model(SkewPreferentialGP, function, duels, seed)
    model.mcmc = ExactHMC()
    model.num_draws = _TRUTH_DRAWS
    X = torch.cat([torch.rand(100, model.dim, dtype=torch.float64), model.datapoints])
    return model, X.view(-1, 2, model.dim)


def _rmse(estimate: Tensor, truth: Tensor) -> float:
    return (estimate - truth).square().mean().sqrt().item()


def approximation_run(function: str, duels: int, seed: int) -> dict[str, dict[str, float]]:
    """The root mean square errors of Laplace and EP against the exact posterior."""
    exact, pairs = _truth(function, duels, seed)
    truth = exact.posterior(pairs)
    p = exact.duel_probability(*pairs.unbind(1))
    mode = truth.mode
    extreme = (p - 0.5).abs() > 0.45
    errors = {}
    for name, cls in (("laplace", LaplacePreferentialGP), ("ep", EPPreferentialGP)):
        model = _model(cls, function, duels, seed)
        mean = model.posterior(pairs).mean
        guess = model.duel_probability(*pairs.unbind(1))
        errors[name] = {
            "mean": _rmse(mean, truth.mean),
            "mode": _rmse(mean, mode),
            "duel probability": _rmse(guess[~extreme], p[~extreme]),
            "duel probability near 0 or 1": _rmse(guess[extreme], p[extreme]),
        }
    return errors


def estimator_run(function: str, duels: int, seed: int) -> dict[str, dict[str, float]]:
    """The errors of the Rao-Blackwellised and the full Monte Carlo estimator, by draws."""
    model, pairs = _truth(function, duels, seed)
    mean = model.posterior(pairs).mean
    p = model.duel_probability(*pairs.unbind(1))
    errors = {}
    for count in DRAW_COUNTS:
        model.num_draws = count
        model.resample()
        posterior = model.posterior(pairs)
        # One f for each draw of v: the first normal picks every component in turn.
        normals = torch.randn(count, len(pairs), 3, dtype=torch.float64)
        normals[..., 0] = torch.special.ndtri((torch.arange(count) + 0.5) / count)[:, None]
        f = posterior.rsample_from_base_samples(torch.Size([count]), normals)
        errors[f"{count} draws"] = {
            "mean, Rao-Blackwellised": _rmse(posterior.mean, mean),
            "mean, full MC": _rmse(f.mean(0), mean),
            "probability, Rao-Blackwellised": _rmse(model.duel_probability(*pairs.unbind(1)), p),
            "probability, full MC": _rmse((f[..., 0, 0] > f[..., 1, 0]).double().mean(0), p),
        }
    return errors


def sampler_run(function: str, duels: int, seed: int) -> dict[str, dict[str, Any]]:
    """Each sampler's time and mixing over 2,000 draws."""
    model = _model(SkewPreferentialGP, function, duels, seed)
    results = {}
    model.num_draws = 2000
    for sampler in (ExactHMC(), Gibbs(), LinESS()):
        model.mcmc = type(sampler)(burn_in=1)
        model.sample_hallucinations(1)  # Compiles.
        model.mcmc = sampler
        start = time.process_time()
        draws = model.draws.numpy()
        results[type(sampler).__name__] = {
            "seconds": time.process_time() - start,
            "least effective draws": model.effective_sample_size().min().item(),
            "trace": draws[:300, 0].round(3).tolist(),
            "autocorrelation": autocorrelation(draws, 40).mean(1).round(3).tolist(),
        }
    return results


def evidence_run(duels: int, steps: int, seed: int) -> dict[str, dict[str, Any]]:
    """Each log evidence, and its time, over a grid of Branin's two lengthscales."""
    model = _model(SkewPreferentialGP, "branin", duels, seed)
    results = {}
    for method in ("exact", "laplace", "ep"):
        model.log_evidence(method)  # Compiles.
        values = []
        start = time.process_time()
        for lengthscale in product(np.linspace(0.1, 0.5, steps), repeat=2):
            model.covar_module.raw_lengthscale.data[:] = torch.tensor(lengthscale)
            model.set_train_data(model.datapoints)  # Forgets the warm start.
            values.append(model.log_evidence(method).item())
        results[method] = {"seconds": (time.process_time() - start) / steps**2, "values": values}
    return results


def one_input_models() -> dict[str, Any]:
    """The three posteriors of the paper's picture, given a few duels on one input."""
    X = torch.tensor([0.05, 0.2, 0.35, 0.5, 0.62, 0.8, 0.95], dtype=torch.float64)[:, None]
    comparisons = torch.tensor([[1, 0], [2, 1], [2, 3], [4, 3], [4, 2], [4, 5], [5, 6]])
    classes: dict[str, Any] = {
        "exact": SkewPreferentialGP,
        "EP": EPPreferentialGP,
        "Laplace": LaplacePreferentialGP,
    }
    bounds = torch.tensor([[0.0], [1.0]])
    models = {name: paper_preset(cls, X, comparisons, bounds) for name, cls in classes.items()}
    for model in models.values():
        model.covar_module.lengthscale = 0.15
    models["exact"].mcmc = ExactHMC()
    return models


def one_input_run(seed: int) -> dict[str, dict[str, float]]:
    """The mass that each posterior leaves on "the loser is better", over those duels."""
    results = {}
    for name, model in one_input_models().items():
        winners, losers = model.datapoints[model.comparisons].unbind(1)
        results[name] = {"loser is better": model.duel_probability(losers, winners).mean().item()}
    return results


def evidence_table(records: Sequence[Record]) -> pd.DataFrame:
    """Each approximation's error, and the evidence lost by trusting its best lengthscales."""

    def compare(result: dict[str, Any]) -> dict[str, dict[str, float]]:
        exact = np.array(result["exact"]["values"])
        return {
            method: {
                "mean absolute error": float(np.abs(found["values"] - exact).mean()),
                "loss at its maximum": float(exact.max() - exact[np.argmax(found["values"])]),
                "seconds": found["seconds"],
            }
            for method, found in result.items()
        }

    return nested_table([{"result": compare(r["result"])} for r in records if "result" in r])


def plot_samplers(records: Sequence[Record]) -> Figure:
    """Plot each sampler's trace in the first run, and its mean autocorrelation."""
    results = finished(records, "sampler_run").result
    figure, axes = plt.subplots(1, 4, figsize=(12, 2.8), layout="constrained")
    for i, (name, first) in enumerate(results[0].items()):
        axes[i].plot(first["trace"], color=f"C{i}", linewidth=0.7)
        axes[i].set(title=name, xlabel="draw")
        axes[i].sharey(axes[0])
        axes[3].plot(np.mean([r[name]["autocorrelation"] for r in results], 0), label=name)
    axes[0].set_ylabel("first coordinate of v")
    axes[3].set(xlabel="lag", ylabel="autocorrelation")
    axes[3].legend()
    return figure


def plot_evidence(records: Sequence[Record]) -> Figure:
    """Plot each log evidence over the two lengthscales, in the first run, on one colour scale."""
    run = finished(records, "evidence_run").iloc[0]
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), sharey=True, layout="constrained")
    grid = np.linspace(0.1, 0.5, run.steps)
    values = np.reshape([found["values"] for found in run.result.values()], (3, run.steps, -1))
    levels = np.arange(np.floor(values.min()), np.ceil(values.max()) + 1)
    for ax, method, surface in zip(axes, run.result, values, strict=True):
        filled = ax.contourf(grid, grid, surface.T, levels)
        ax.set(title=method, xlabel="lengthscale 1")
    axes[0].set_ylabel("lengthscale 2")
    figure.colorbar(filled, ax=axes, label="log evidence")
    return figure


def plot_one_input(records: Sequence[Record] = ()) -> Figure:
    """Plot each posterior on one input, and its joint law of one duel's utilities."""
    figure, grid = plt.subplots(2, 3, figsize=(11, 6), sharey="row", layout="constrained")
    for (name, model), (top, bottom) in zip(one_input_models().items(), grid.T, strict=True):
        plot_posterior(model, torch.tensor([[0.0], [1.0]]), top).set_title(name)
        winner, loser = model.datapoints[model.comparisons[4]]
        plot_duel(model, winner, loser, bottom)
        bottom.set(xlabel="utility of a duel's winner", ylabel="utility of its loser")
    return figure
