"""The solver on the `n` latent values, for when the rows of `v` outnumber them."""

from botorch_skewpref.inference._latent._chain import LatentChain
from botorch_skewpref.inference._latent._inducing import InducingSolver
from botorch_skewpref.inference._latent._solver import LatentSolver

__all__ = ["InducingSolver", "LatentChain", "LatentSolver"]
