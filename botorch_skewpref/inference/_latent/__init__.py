"""The solver on the `n` latent values, for when the rows of `v` outnumber them."""

from botorch_skewpref.inference._latent._chain import LatentChain
from botorch_skewpref.inference._latent._ep import (
    latent_expectation_propagation,
    latent_gaussian,
    natural,
)
from botorch_skewpref.inference._latent._laplace import latent_laplace
from botorch_skewpref.inference._latent._messages import message_weights

__all__ = [
    "LatentChain",
    "latent_expectation_propagation",
    "latent_gaussian",
    "latent_laplace",
    "message_weights",
    "natural",
]
