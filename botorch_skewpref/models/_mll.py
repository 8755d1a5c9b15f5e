"""The objective that `fit_gpytorch_mll` maximises."""

from __future__ import annotations

from typing import Any

from botorch.exceptions import UnsupportedError
from gpytorch.likelihoods import Likelihood
from gpytorch.mlls import MarginalLogLikelihood
from torch import Tensor

from botorch_skewpref.inference import APPROXIMATIONS
from botorch_skewpref.models._base import PreferentialGP


class PreferentialMarginalLogLikelihood(MarginalLogLikelihood):
    """The log evidence of a preferential model's answers, plus its log priors.

    Args:
        likelihood: The model's likelihood.
        model: The model.
        method: `"ep"` or `"laplace"`. Defaults to `"laplace"` for
            `LaplacePreferentialGP` and to `"ep"` for the others.

    Example:
        >>> fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model))
    """

    def __init__(
        self, likelihood: Likelihood, model: PreferentialGP, method: str | None = None
    ) -> None:
        if not isinstance(model, PreferentialGP):
            raise UnsupportedError(f"`model` is a {type(model).__name__}, not one of ours.")
        if method is not None and method not in APPROXIMATIONS:
            raise ValueError(f"`method` must be one of {list(APPROXIMATIONS)}, not {method!r}.")
        super().__init__(likelihood, model)
        self.method = method

    def forward(self, *ignored: Any, **kwargs: Any) -> Tensor:
        """Return the objective, summed over batches.

        The model holds its own answers, so the arguments of GPyTorch's usual call,
        `mll(model(X), y)`, are accepted and not used.
        """
        return -self.model.compute_custom_loss(self)
