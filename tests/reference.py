"""Small problems, and references that share no code with the package."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import torch
from botorch.fit import fit_gpytorch_mll
from gpytorch.kernels import RBFKernel

from botorch_skewpref import (
    DuelLikelihood,
    DuelTSPreferentialGP,
    EPPreferentialGP,
    LaplacePreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
)

ROOT = Path(__file__).parents[1]
MODELS = [SkewPreferentialGP, EPPreferentialGP, LaplacePreferentialGP, DuelTSPreferentialGP]
LENGTHSCALE = 0.3
X = torch.tensor([[0.05], [0.3], [0.5], [0.7], [0.95]], dtype=torch.float64)
DUELS = torch.tensor([[2, 0], [2, 1], [3, 4], [2, 3]])
TEST = torch.tensor([[0.15], [0.5], [0.8]], dtype=torch.float64)


def real_answers(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} holds real people's answers, which are not distributed")
    return path


def unit_bounds(d):
    return torch.tensor([[0.0] * d, [1.0] * d], dtype=torch.float64)


def rbf(a, b, lengthscale=LENGTHSCALE):
    return (-0.5 * (a[:, None] - b).square().sum(-1) / lengthscale**2).exp()


def kernel(lengthscale=LENGTHSCALE):
    module = RBFKernel().double()
    module.lengthscale = torch.tensor(lengthscale, dtype=torch.float64)
    return module


def small_model(cls=SkewPreferentialGP, noise=0.05, jnd=None, comparisons=DUELS, **kwargs):
    return cls(X, comparisons, DuelLikelihood(noise, jnd), kernel(), **kwargs)


def fit(model, **kwargs):
    fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model, **kwargs))
    return model


def simulated_duels(m=20, d=2, noise_sd=0.0):
    """Duels under a bowl that peaks at 0.6."""
    points = torch.rand(2 * m, d, dtype=torch.float64)
    seen = -4 * (points - 0.6).square().sum(-1) + noise_sd * torch.randn(2 * m)
    return points, seen.view(m, 2).argsort(-1, descending=True) + 2 * torch.arange(m)[:, None]


def rejection_sample(
    noise,
    comparisons=DUELS,
    ties=(),
    choices=(),
    rankings=(),
    jnd=0.0,
    n=1_500_000,
    mean=None,
    rejected=(),
    accepted=(),
):
    """Simulate people, and keep those who give these answers.

    Returns their utilities at `TEST`, and the share kept.
    """
    points = torch.cat([X, TEST])
    values, axes = torch.linalg.eigh(rbf(points, points))
    f = torch.randn(n, len(points)).double() @ (axes * values.clamp_min(0).sqrt()).T
    if mean is not None:
        f = f + mean(points).detach()
    # The last column is the threshold of rejection. Without one, everything is above it.
    f = torch.cat([f, torch.randn(n, 1) if rejected else torch.full((n, 1), -torch.inf)], -1)

    def glance(options):
        return f[:, list(options)] + noise**0.5 * torch.randn(len(f), len(options))

    for index in rejected:
        f = f[glance([index])[:, 0] < f[:, -1]]
    for index in accepted:
        f = f[glance([index])[:, 0] > f[:, -1]]
    for pair in ties:
        f = f[glance(pair).diff().abs()[:, 0] < jnd]
    for choice in [*choices, *([] if comparisons is None else comparisons)]:
        y = glance(choice)
        f = f[(y[:, 0] > y[:, 1:].amax(-1) + jnd) & (y[:, 0] > f[:, -1])]
    for ranking in rankings:
        tiers = [np.atleast_1d(tier).tolist() for tier in ranking]
        y = [glance(tier) for tier in tiers]
        keep = (y[0].amax(-1) - y[0].amin(-1) < jnd) | (len(tiers) > 1)
        keep &= (y[0].amin(-1) > f[:, -1]) | (len(tiers) == 1)
        for better, worse in pairwise(y):
            keep &= better.amin(-1) > worse.amax(-1) + jnd
        f = f[keep]
    return f[:, len(X) : -1], len(f) / n


def assert_near(actual, expected, atol, rtol=0.0):
    actual, expected = (torch.as_tensor(x).detach().double() for x in (actual, expected))
    torch.testing.assert_close(actual, expected, atol=atol, rtol=rtol)


def exported_cells(path):
    """An exported table's cells, without the last column if that only declares the others."""
    rows = list(csv.reader(path.read_text("utf-8").splitlines()))
    return [row[:-1] for row in rows] if rows[0][-1].startswith("skewpref:") else rows
