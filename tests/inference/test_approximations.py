import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from botorch_skewpref.inference._direct import _ep
from botorch_skewpref.inference._direct._ep import expectation_propagation
from botorch_skewpref.inference._direct._laplace import laplace
from botorch_skewpref.inference._sites._moments import truncated_moments
from botorch_skewpref.inference._sites._probit import LOWEST_Z, log_cdf_derivatives


def covariance(t, rank, noise):
    A = np.random.default_rng(0).normal(size=(t, rank)) / rank**0.5
    return A @ A.T + noise * np.eye(t)


@pytest.mark.parametrize(
    "a, b",
    [
        (-np.inf, 0),
        (-3, np.inf),
        (4.9, np.inf),
        (5.1, np.inf),
        (-np.inf, -300),
        (-np.inf, -8.01),
        (-np.inf, -7.99),
        (-np.inf, 4),
        (-1, 2),
        (0.3, 0.3001),
        (-1e-7, 1e-7),
        (40, 41),
    ],
)
def test_truncated_moments_match_quadrature(a, b):
    peak = np.clip(0, a, b)
    reach = 40 / max(abs(peak), 1)
    low, high = max(a - peak, -reach), min(b - peak, reach)
    m0, m1, m2 = (
        integrate.fixed_quad(lambda y, k=k: y**k * np.exp(-y * (peak + y / 2)), low, high, n=400)[0]
        for k in range(3)
    )
    expected = (np.log(m0) + stats.norm.logpdf(peak), peak + m1 / m0, m2 / m0 - (m1 / m0) ** 2)
    densities = np.exp(stats.norm.logpdf([a, b]) - expected[0])
    found = truncated_moments(float(a), float(b))
    assert found == pytest.approx((*expected, *densities), rel=1e-8, abs=1e-20)


@pytest.mark.slow
def test_the_table_of_the_log_cdf_is_accurate_to_rounding_error():
    # Every knot, and every midpoint between two, where the polynomials are at their worst.
    edges = np.arange(LOWEST_Z, 12, 1 / 64)
    for z in [*np.nextafter(edges, np.inf), *(edges[1:] - 1e-9), 40.0]:
        with mpmath.workdps(60):
            cdf = mpmath.ncdf(z)
            hazard = mpmath.npdf(z) / cdf
            expected = [float(x) for x in (mpmath.log(cdf), hazard, -hazard * (hazard + z))]
        found = log_cdf_derivatives(z)
        assert found[:2] == pytest.approx(expected[:2], rel=1e-14, abs=1e-16)
        assert found[2] == pytest.approx(expected[2], rel=0, abs=1e-13)
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-20)
    assert log_cdf_derivatives(np.inf) == (0, 0, 0)


def test_ep_is_exact_for_independent_coordinates():
    sd, lower, upper = (np.array([0.5, 2.0]), np.array([-np.inf, -0.3]), np.array([-0.2, 0.3]))
    result = expectation_propagation(np.diag(sd**2), lower, upper)
    mass = special.ndtr(upper / sd) - special.ndtr(lower / sd)
    assert result.log_evidence == pytest.approx(np.log(mass).sum())
    assert result.mean == pytest.approx(sd * stats.truncnorm.mean(lower / sd, upper / sd))


def test_ep_in_blocks_and_from_a_warm_start_reaches_the_same_point(monkeypatch):
    problem = covariance(40, 10, 0.01), np.full(40, -np.inf), np.zeros(40)
    whole = expectation_propagation(*problem)
    start = expectation_propagation(2 * problem[0][:30, :30], problem[1][:30], problem[2][:30])
    one_sweep = expectation_propagation(*problem, tolerance=np.inf)
    monkeypatch.setattr(_ep, "_BLOCK", 7)
    assert expectation_propagation(*problem, tolerance=np.inf).mean == pytest.approx(one_sweep.mean)
    warm = expectation_propagation(*problem, start=start.sites)
    assert warm.converged and warm.log_evidence == pytest.approx(whole.log_evidence)
    assert warm.mean == pytest.approx(whole.mean, abs=1e-5)


@pytest.mark.parametrize("noise", [2e-4, 0.1])
def test_laplace_matches_a_general_optimiser(noise):
    prior = covariance(6, 20, 0.0)
    precision, sd = np.linalg.inv(prior), noise**0.5

    def loss(g):
        return g @ precision @ g / 2 - special.log_ndtr(-g / sd).sum()

    mode = optimize.minimize(loss, np.zeros(6), jac="3-point", tol=1e-12).x
    z = -mode / sd
    hazard = np.exp(stats.norm.logpdf(z) - special.log_ndtr(z))
    hessian = precision + np.diag(hazard * (hazard + z) / noise)
    result = laplace(prior + noise * np.eye(6), noise, np.zeros(6))
    values, variances = result.sites
    found = prior @ np.linalg.solve(prior + np.diag(variances + noise), values)
    assert found == pytest.approx(mode, abs=1e-6)
    evidence = -loss(mode) - np.linalg.slogdet(prior @ hessian)[1] / 2
    assert result.log_evidence == pytest.approx(evidence, abs=1e-4)
