"""Fits a study's model."""

from __future__ import annotations

from botorch.fit import fit_gpytorch_mll

from botorch_skewpref.models import PreferentialGP, PreferentialMarginalLogLikelihood


def fitted(model: PreferentialGP) -> PreferentialGP:
    """Fit a model, and return it."""
    fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model))
    return model
