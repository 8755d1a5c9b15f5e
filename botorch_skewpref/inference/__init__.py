"""Gaussian approximations to a box-truncated normal, and its normalising constant.

This layer is internal: the models are its public face.
"""

from botorch_skewpref.inference._ep import expectation_propagation
from botorch_skewpref.inference._gaussian import Approximation, Sites, noisy_root
from botorch_skewpref.inference._laplace import laplace
from botorch_skewpref.inference._latent_ep import (
    latent_expectation_propagation,
    latent_gaussian,
    natural,
)
from botorch_skewpref.inference._latent_hmc import LatentChain
from botorch_skewpref.inference._latent_laplace import latent_laplace
from botorch_skewpref.inference._messages import message_weights
from botorch_skewpref.inference._normal_cdf import check_integrable, log_normal_cdf
from botorch_skewpref.inference._repeats import Repeats
from botorch_skewpref.inference._showings import Showings

__all__ = [
    "Approximation",
    "LatentChain",
    "Repeats",
    "Showings",
    "Sites",
    "check_integrable",
    "expectation_propagation",
    "laplace",
    "latent_expectation_propagation",
    "latent_gaussian",
    "latent_laplace",
    "log_normal_cdf",
    "message_weights",
    "natural",
    "noisy_root",
]
