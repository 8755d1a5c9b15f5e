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
    """The objective for `fit_gpytorch_mll`: the log evidence plus the log hyperpriors.

    Args:
        likelihood: The model's likelihood.
        model: A preferential model.
        method: The approximation of the evidence, `"ep"` (expectation propagation) or `"laplace"`.
            Defaults to `"laplace"` for `LaplacePreferentialGP` and the models of `paper_preset`,
            and to `"ep"` for the others.

    Raises:
        UnsupportedError: If `model` is not a `PreferentialGP`.
        ValueError: If `method` is unknown.

    Example:
        >>> from botorch.fit import fit_gpytorch_mll
        >>> mll = fit_gpytorch_mll(PreferentialMarginalLogLikelihood(model.likelihood, model))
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
        """Compute the objective from the answers that the model holds.

        Args:
            *ignored: Accepted so that GPyTorch's usual call, `mll(model(X), y)`, works.
            **kwargs: Ignored.

        Returns:
            A scalar, summed over batches, that is differentiable in the hyperparameters.

        Raises:
            UnsupportedError: If the method is `"laplace"` and the answers are not plain duels.
        """
        return -self.model.compute_custom_loss(self)
