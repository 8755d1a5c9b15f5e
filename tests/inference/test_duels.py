"""The latent chain's loops over answers of one row, against SciPy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from botorch_skewpref.inference._latent import _strips
from botorch_skewpref.inference._latent._duels import Duels, duel_log_likelihood

INF = np.inf
TAIL = _strips._TAIL_START


def draw(low, high, count):
    bounds = np.full(count, float(low)), np.full(count, float(high))
    return _strips.truncated_normals(*bounds, np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize(
    "low, high",
    [
        (-INF, INF),
        (-INF, 0.3),
        (-INF, 0),
        (-INF, -2.9),
        (-INF, 0.01 - TAIL),
        (-INF, -TAIL),
        (-INF, -3.9),
        (-INF, -30),
        (-INF, 3.5),
        (2.8, INF),
        (5, INF),
        (-0.7, 1.9),
        (2.5, 3.6),
        (0.3, 0.303),
        (-1e-7, 1e-7),
    ],
)
def test_strips_draw_a_truncated_normal(low, high):
    z = draw(low, high, 400_000)
    assert ((low <= z) & (z <= high)).all()
    edges = stats.truncnorm.ppf(np.linspace(0, 1, 501)[1:-1], low, high)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, z), minlength=500)).pvalue > 1e-4


@pytest.mark.slow
def test_each_strip_and_each_tail_gets_its_share():
    z = draw(-INF, INF, 5_000_000)
    middles = (_strips._EDGES[1:] + _strips._EDGES[:-1]) / 2
    edges = np.sort([*_strips._EDGES, *middles, -4.0, 4.0])
    expected = len(z) * np.diff(special.ndtr([-INF, *edges, INF]))
    assert stats.chisquare(np.bincount(np.searchsorted(edges, z)), expected).pvalue > 1e-4


def one_row(gap, lower, upper, intercept=0.0, slope=0.0):
    """The log likelihood of three repeats with a noise sd of 0.5, and its derivative."""
    fields = 0, 0, 1, 0.5, lower, upper, 3, intercept, slope
    d_f = np.zeros(2)
    duels = Duels._make(np.array([field]) for field in fields)
    return duel_log_likelihood(duels, np.array([gap, 0.0]), d_f), d_f[0]


@pytest.mark.parametrize("z", [-25, -8.001, -8, -7.999, -1.3, 0, 2.7, 9.99, 10.01, 1e6])
def test_a_duel_has_the_probit_likelihood(z):
    hazard = np.exp(stats.norm.logpdf(z) - special.log_ndtr(z))
    expected = 3 * special.log_ndtr(z), -6 * hazard
    assert one_row(-z / 2, -INF, 0.0) == pytest.approx(expected, rel=1e-12, abs=1e-15)


def test_a_duel_that_underflows_has_no_likelihood():
    assert one_row(20.0, -INF, 0.0)[0] == -INF


@pytest.mark.parametrize("gap", [-1.0, 0.4, 6.0])
@pytest.mark.parametrize("lower", [-INF, -0.2])
@pytest.mark.parametrize("intercept, slope", [(0.0, 0.0), (0.3, 0.8)])
def test_ties_and_rated_duels_match_quadrature(gap, lower, intercept, slope):
    def log_likelihood(gap):
        def density(v):
            return stats.norm.pdf(v, gap, 0.5) * np.exp(-((intercept + slope * v) ** 2) / 2)

        return 3 * np.log(integrate.fixed_quad(density, max(lower, -8), 0.2, n=200)[0])

    value, grad = one_row(gap, lower, 0.2, intercept, slope)
    # A constant is left out, which is the factor by which confidence narrows the noise.
    assert value - 1.5 * np.log1p((slope / 2) ** 2) == pytest.approx(log_likelihood(gap))
    difference = (log_likelihood(gap + 1e-5) - log_likelihood(gap - 1e-5)) / 2e-5
    assert grad == pytest.approx(difference, rel=1e-6)
