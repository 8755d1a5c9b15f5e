"""A fit that is only as precise as the choice of a question needs."""

from __future__ import annotations

from botorch.fit import fit_gpytorch_mll

from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._mll import PreferentialMarginalLogLikelihood


class _ApproximateMarginalLogLikelihood(PreferentialMarginalLogLikelihood):
    prefers_inducing_points = True


def fit_for_question(model: PreferentialGP, like: PreferentialGP | None = None) -> PreferentialGP:
    """Fit a model, on inducing points if it has adequate ones, and return it.

    Args:
        model: The model to fit.
        like: A fitted model with a similar loss, whose inverse Hessian saves BFGS some steps.
    """
    if like is not None:
        model._inverse_hessian = like._inverse_hessian
    fit_gpytorch_mll(_ApproximateMarginalLogLikelihood(model.likelihood, model))
    return model
