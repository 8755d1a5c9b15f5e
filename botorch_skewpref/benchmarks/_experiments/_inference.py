"""The paper's five experiments on inference, at its settings, with HMC added."""

from __future__ import annotations

import time
from itertools import product
from typing import Any

import numpy as np
import torch
from torch import Tensor

from botorch_skewpref.benchmarks._simulation import SimulatedPerson, get_problem
from botorch_skewpref.mcmc import ExactHMC, Gibbs, LinESS, autocorrelation
from botorch_skewpref.models import (
    EPPreferentialGP,
    LaplacePreferentialGP,
    SkewPreferentialGP,
    paper_preset,
)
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
    model.mcmc, model.num_draws = ExactHMC(), _TRUTH_DRAWS
    X = torch.cat([torch.rand(100, model.dim, dtype=torch.float64), model.datapoints])
    return model, X.view(-1, 2, model.dim)


def _rmse(estimate: Tensor, truth: Tensor) -> float:
    return (estimate - truth).square().mean().sqrt().item()


def approximation_run(function: str, duels: int, seed: int) -> dict[str, dict[str, float]]:
    """The root mean square errors of Laplace and EP against the exact posterior."""
    exact, pairs = _truth(function, duels, seed)
    truth, p = exact.posterior(pairs), exact.duel_probability(*pairs.unbind(1))
    mode, extreme = truth.mode, (p - 0.5).abs() > 0.45
    errors = {}
    for name, cls in (("laplace", LaplacePreferentialGP), ("ep", EPPreferentialGP)):
        model = _model(cls, function, duels, seed)
        mean, guess = (model.posterior(pairs).mean, model.duel_probability(*pairs.unbind(1)))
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
    mean, p = model.posterior(pairs).mean, model.duel_probability(*pairs.unbind(1))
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
    model, results = _model(SkewPreferentialGP, function, duels, seed), {}
    model.num_draws = 2000
    for sampler in (ExactHMC(), Gibbs(), LinESS()):
        model.mcmc = type(sampler)(burn_in=1)
        model.sample_hallucinations(1)  # Compiles.
        model.mcmc, start = sampler, time.process_time()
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
        values, start = [], time.process_time()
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
