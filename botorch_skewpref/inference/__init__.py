"""Gaussian approximations to a box-truncated normal, and its normalising constant.

This layer is internal: the models are its public face.
"""

from botorch_skewpref.inference._ep import expectation_propagation
from botorch_skewpref.inference._gaussian import Approximation, Sites, noisy_root
from botorch_skewpref.inference._laplace import laplace
from botorch_skewpref.inference._normal_cdf import log_normal_cdf

__all__ = [
    "Approximation",
    "Sites",
    "expectation_propagation",
    "laplace",
    "log_normal_cdf",
    "noisy_root",
]
