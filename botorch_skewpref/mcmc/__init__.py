"""Markov chain Monte Carlo (MCMC) for a zero-mean normal distribution truncated to a box."""

from botorch_skewpref.mcmc._base import Chain, TruncatedNormalSampler
from botorch_skewpref.mcmc._diagnostics import MixingWarning, autocorrelation, effective_sample_size
from botorch_skewpref.mcmc._gibbs import Gibbs
from botorch_skewpref.mcmc._hmc import ExactHMC
from botorch_skewpref.mcmc._lin_ess import LinESS

__all__ = [
    "Chain",
    "ExactHMC",
    "Gibbs",
    "LinESS",
    "MixingWarning",
    "TruncatedNormalSampler",
    "autocorrelation",
    "effective_sample_size",
]
