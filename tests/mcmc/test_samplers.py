import signal
import subprocess
import sys

import numpy as np
import pytest
import torch
from botorch.exceptions import InputDataError
from scipy import stats

from botorch_skewpref.mcmc import (
    ExactHMC,
    Gibbs,
    LinESS,
    MixingWarning,
    autocorrelation,
    effective_sample_size,
)

S = np.array([[1.0, 0.6, -0.3], [0.6, 2.0, 0.2], [-0.3, 0.2, 0.5]])
LOWER, UPPER = np.array([-np.inf, -0.5, 0.2]), np.array([-0.1, 0.8, np.inf])
SAMPLERS = [ExactHMC(), Gibbs(), LinESS(burn_in=200)]


@pytest.mark.slow
@pytest.mark.parametrize("sampler", [ExactHMC(), Gibbs(), LinESS(burn_in=200, thinning=2)])
def test_moments_match_rejection_sampling(sampler):
    v = np.random.default_rng(0).multivariate_normal(np.zeros(3), S, 1_000_000)
    v = v[((v > LOWER) & (v < UPPER)).all(1)]
    chain = sampler.sample(S, LOWER, UPPER, 4000)
    error = 4 * v.std(0) / np.sqrt(chain.effective_sample_size)
    assert ((chain.draws > LOWER) & (chain.draws < UPPER)).all()
    assert (np.abs(chain.draws.mean(0) - v.mean(0)) < error).all()
    np.testing.assert_allclose(np.cov(chain.draws.T), np.cov(v.T), atol=0.05)


@pytest.mark.parametrize("sampler", [ExactHMC(thinning=4), Gibbs()])
@pytest.mark.parametrize(
    "a, b",
    [
        (-np.inf, np.inf),
        (-1, np.inf),
        (0.1, np.inf),
        (3, np.inf),
        (-np.inf, -8),
        (-0.2, 0.3),
        (1, 1.5),
        (1, 4),
        (-2, 2),
        (6, 6.01),
    ],
)
def test_every_kind_of_cut_matches_scipy(sampler, a, b):
    draws = sampler.sample([[1.0]], [a], [b], 4000).draws[:, 0]
    assert stats.kstest(draws, stats.truncnorm(a, b).cdf).pvalue > 1e-3


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_torch_seed_repeats_a_chain_and_numpy_is_untouched(sampler):
    before = np.random.get_state()[1].copy()
    runs = []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        runs.append(sampler.sample(S, LOWER, UPPER, 3).draws)
    assert np.array_equal(runs[0], runs[1]) and not np.array_equal(runs[0], runs[2])
    assert np.array_equal(before, np.random.get_state()[1])


@pytest.mark.parametrize("burn_in, thinning", [(0, 3), (7, 1), (300, 2), (5, 7)])
def test_burn_in_and_thinning_pick_the_right_states(burn_in, thinning):
    whole = Gibbs(burn_in=0).sample(S, LOWER, UPPER, 400, seed=1).draws
    kept = Gibbs(burn_in, thinning).sample(S, LOWER, UPPER, 10, seed=1).draws
    assert np.array_equal(kept, whole[burn_in + thinning - 1 :: thinning][:10])


def test_a_stalled_chain_warns_even_for_one_draw():
    stiff = np.ones((6, 6)) + 1e-6 * np.eye(6)
    with pytest.warns(MixingWarning, match="ExactHMC"):
        Gibbs().sample(stiff, np.full(6, -np.inf), np.zeros(6), 1)


def test_a_region_too_narrow_for_hmc_is_an_error_not_a_hang():
    with pytest.raises(RuntimeError, match="too narrow"):
        ExactHMC(burn_in=2).sample([[1.0]], [-1e-12], [1e-12], 1)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((S[:2], LOWER, UPPER, 1), "t x t"),
        ((S, UPPER, LOWER, 1), "not below"),
        ((-S, LOWER, UPPER, 1), "positive definite"),
        ((S * np.nan, LOWER, UPPER, 1), "positive definite"),
        ((S, LOWER, UPPER, 1, np.ones(3)), "start"),
    ],
)
def test_bad_problems_are_refused(arguments, message):
    with pytest.raises(InputDataError, match=message):
        ExactHMC().sample(*arguments)


def test_bad_counts_are_refused():
    with pytest.raises(ValueError, match="thinning"):
        Gibbs(thinning=0)
    with pytest.raises(ValueError, match="num_draws"):
        Gibbs().sample(S, LOWER, UPPER, 1.5)


def test_diagnostics_match_an_autoregression():
    rng, x = np.random.default_rng(0), np.zeros((100_000, 1))
    for i in range(1, len(x)):
        x[i] = 0.8 * x[i - 1] + rng.normal()
    assert effective_sample_size(x)[0] == pytest.approx(len(x) / 9, rel=0.1)
    np.testing.assert_allclose(autocorrelation(x, 3)[:, 0], 0.8 ** np.arange(4), atol=0.02)
    assert effective_sample_size(np.full((50, 1), 0.1))[0] == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ExactHMC", "Gibbs"])
def test_ctrl_c_stops_a_long_run(name):
    script = f"""
import numpy as np, signal, threading
from botorch_skewpref.mcmc import {name}
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = np.eye(200) + 1, np.full(200, -np.inf), np.zeros(200), 1
{name}(burn_in=1).sample(*problem)
threading.Timer(0.3, print, ["running"], dict(flush=True)).start()
{name}(burn_in=10**9, thinning=10**9).sample(*problem)
"""
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
