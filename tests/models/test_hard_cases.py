"""Ordinary data on which Gibbs stalls, at the paper's small noise."""

import math

import pandas as pd
import pytest
import torch

from botorch_skewpref import DuelLikelihood, SkewPreferentialGP
from botorch_skewpref.mcmc import Gibbs, MixingWarning
from tests.reference import kernel, rbf, real_answers, simulated_duels

NOISE = 1e-4
CASES = pytest.mark.parametrize("name", ["repeated", "dense", "contradictory", "real"])


def hard_case(name):
    """Points, duels and a lengthscale; a long one makes contradictions bite."""
    if name == "repeated":
        points = torch.linspace(0, 1, 6).double()[:, None]
        return points, torch.tensor([[i, i + 1] for i in range(5)] * 10), 0.3
    if name == "contradictory":
        return *simulated_duels(100, 5, noise_sd=0.3), 1.0
    if name == "real":
        table = torch.tensor(pd.read_csv(real_answers("animation.csv")).values)
        points, score, lengthscale = table[:, 2:], table[:, 1], 1.0
    else:
        points, lengthscale = torch.rand(300, 1).double(), 0.3
        score = (6 * points[:, 0]).sin()
    order = score.view(-1, 2).argsort(-1, descending=True)
    return points, order + 2 * torch.arange(len(order))[:, None], lengthscale


def reference_mean(points, duels, lengthscale, chains=64):
    """The mean of f by leapfrog HMC on f itself, under the probit likelihood.

    The noise is lowered step by step, and the chains' own spread sets the mass matrix.
    """
    values, axes = torch.linalg.eigh(rbf(points, points, lengthscale))
    root = (axes * values.clamp_min(0).sqrt())[:, values > 1e-9]
    design = (root[duels[:, 0]] - root[duels[:, 1]]) / math.sqrt(2 * NOISE)
    _, singular, basis = torch.linalg.svd(design, full_matrices=False)
    basis = basis[singular > 1e-2]
    root, design = root @ basis.T, design @ basis.T

    def energy(w, heat):
        z = heat * w @ design.T
        log_p = torch.special.log_ndtr(z)
        hazard = (-z.square() / 2 - log_p).exp() / math.sqrt(2 * math.pi)
        return w.square().sum(-1) / 2 - log_p.sum(-1), w - heat * hazard @ design

    w = torch.randn(chains, len(basis)).double()
    scale, step, seen = torch.eye(len(basis)).double(), 0.2, []
    for i, heat in enumerate([*torch.logspace(-3, 0, 100).tolist(), *[1.0] * 200]):
        p, x = torch.randn_like(w), w
        start, slope = energy(w, heat)
        start, h = start + p.square().sum(-1) / 2, step * (0.5 + torch.rand(chains, 1))
        for _ in range(25):
            p = p - h / 2 * slope @ scale
            x = x + h * p @ scale.T
            end, slope = energy(x, heat)
            p = p - h / 2 * slope @ scale
        accept = torch.rand(chains).log() < start - end - p.square().sum(-1) / 2
        w = x.where(accept[:, None], w)
        seen.append(w)
        if i < 150:
            step *= math.exp(accept.double().mean() - 0.7)
            if i >= 10 and i % 5 == 0:
                scale = torch.linalg.cholesky(torch.cat(seen[-10:]).T.cov())
    return root @ torch.cat(seen[150:]).mean(0)


@pytest.mark.slow
@CASES
def test_the_default_mean_is_right(name):
    points, duels, lengthscale = hard_case(name)
    mean = SkewPreferentialGP(points, duels, DuelLikelihood(NOISE), kernel(lengthscale)).utility
    expected = reference_mean(points, duels, lengthscale)
    assert (mean - expected).norm() < 0.08 * expected.norm()


@CASES
def test_gibbs_warns(name):
    points, duels, lengthscale = hard_case(name)
    model = SkewPreferentialGP(
        points, duels, DuelLikelihood(NOISE), kernel(lengthscale), mcmc=Gibbs()
    )
    with pytest.warns(MixingWarning, match="ExactHMC"):
        model.posterior(points)
