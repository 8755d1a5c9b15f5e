"""The solver on the `t x t` covariance of `v`."""

from botorch_skewpref.inference._direct._ep import expectation_propagation
from botorch_skewpref.inference._direct._laplace import laplace
from botorch_skewpref.inference._direct._normal_cdf import check_integrable, log_normal_cdf
from botorch_skewpref.inference._direct._solver import DirectSolver

__all__ = [
    "DirectSolver",
    "check_integrable",
    "expectation_propagation",
    "laplace",
    "log_normal_cdf",
]
