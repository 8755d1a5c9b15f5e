"""The ordinary GP that results from conditioning on one draw of `v`."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from typing import Any, cast

import torch
from botorch.exceptions import BotorchTensorDimensionError, InputDataError, UnsupportedError
from botorch.models import SingleTaskGP
from botorch.models.model import FantasizeMixin
from gpytorch import settings
from gpytorch.constraints import GreaterThan
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import Mean
from gpytorch.mlls import MarginalLogLikelihood
from gpytorch.models import ExactGP
from torch import Tensor

from botorch_skewpref._utils import checked_points
from botorch_skewpref.models._fitting import fit_by_botorch
from botorch_skewpref.models._formats import upgrade_hallucinated_gp
from botorch_skewpref.models._posterior import ConditionalGP, GaussianPosterior, PredictiveModel


class _ConditionalMean(Mean):
    def __init__(self, conditional: ConditionalGP) -> None:
        super().__init__()
        self.conditional = conditional

    def forward(self, x: Tensor) -> Tensor:
        return self.conditional.marginals(self.conditional.prepare(x))[0]


class _ConditionalKernel(Kernel):
    def __init__(self, conditional: ConditionalGP) -> None:
        super().__init__()
        self.conditional = conditional

    @property
    def batch_shape(self) -> torch.Size:
        return self.conditional.noise.shape

    def __getitem__(self, index: Any) -> Kernel:
        # GPyTorch would index every buffer by batch, and leave the shapes inconsistent.
        if self.batch_shape:
            raise NotImplementedError("A batched hallucinated kernel cannot be indexed.")
        return self

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        gp = self.conditional
        z1 = gp.prepare(x1)
        z2 = gp.prepare(x2)
        u1 = gp.features(z1)
        u2 = gp.features(z2)
        if diag:
            return gp.kernel.paired(z1, z2) - (u1 * u2).sum(-1)
        return gp.kernel.cross(z1, z2) - u1 @ u2.mT


class HallucinatedGP(PredictiveModel, ExactGP, FantasizeMixin):  # type: ignore[misc]
    """The GP of the utility given one hallucination, as a GPyTorch `ExactGP`.

    A hallucination is a draw of `v`, the utility differences that the person perceived. Get this
    model from `SkewPreferentialGP.condition_on_hallucination`. It takes points in the original
    units: the input transform is part of `mean_module` and `covar_module`, as some of BoTorch's
    acquisition functions would otherwise apply it twice.

    The answers are in its prior. It starts with the options compared as `train_inputs`, and no
    `train_targets`. Numeric values of the utility can be added by `set_train_data`,
    `get_fantasy_model` or `condition_on_observations`. Its one parameter, the person's noise,
    starts frozen.

    Example:
        >>> from botorch.acquisition import LogExpectedImprovement
        >>> gp = model.condition_on_hallucination()
        >>> acqf = LogExpectedImprovement(gp, best_f=gp.posterior(X).mean.max())
    """

    def __init__(self, conditional: ConditionalGP, datapoints: Tensor | None) -> None:
        positive = GreaterThan(0.0, transform=torch.exp, inv_transform=torch.log)
        likelihood = GaussianLikelihood(
            noise_constraint=positive, batch_shape=conditional.noise.shape
        ).to(conditional.noise)
        likelihood.noise = conditional.noise.unsqueeze(-1)
        ExactGP.__init__(self, datapoints, None, likelihood.requires_grad_(False))
        self.mean_module = _ConditionalMean(conditional)
        self.covar_module = _ConditionalKernel(conditional)
        self._datapoints = datapoints
        self.eval()

    @property
    def datapoints(self) -> Tensor | None:
        """The `batch x n x d` options that the person has compared."""
        return self._datapoints

    def forward(self, X: Tensor) -> MultivariateNormal:
        """Compute the distribution of the utility given the hallucination, but no numeric values.

        Args:
            X: `batch x q x d` points, in the original units.

        Returns:
            A `MultivariateNormal` over `batch x q` utilities.

        Raises:
            UnsupportedError: If the GP is in training mode without `train_targets`, or its
                `mean_module` or `covar_module` was replaced.
            BotorchTensorDimensionError: If `X` has the wrong shape.
        """
        if self.training:
            self._require_values()
        conditional = self._prior()
        return GaussianPosterior(conditional, conditional.prepare(X)).distribution

    def condition_on_observations(
        self, X: Tensor, Y: Tensor, noise: Tensor | None = None, **kwargs: Any
    ) -> SingleTaskGP:
        """Condition on values of the utility, as look-ahead acquisition functions do.

        Args:
            X: `batch x n x d` points.
            Y: `batch' x n x 1` values, where `batch'` may have more dimensions.
            noise: Their `batch x n x 1` variances. Defaults to the person's noise.
            **kwargs: Ignored. They are accepted because BoTorch passes them.

        Returns:
            A `SingleTaskGP` with the prior and the values of this GP, and the new values.

        Raises:
            BotorchTensorDimensionError: If `X` or `Y` has the wrong last dimension.
            InputDataError: If either is not finite.

        Example:
            >>> gp = model.condition_on_hallucination()
            >>> fantasy = gp.condition_on_observations(X[:1], torch.tensor([[1.5]]))
        """
        X = checked_points(X, "X", self._prior().dim)
        Y = checked_points(Y, "Y", 1)
        batch = torch.broadcast_shapes(X.shape[:-2], Y.shape[:-2], self.batch_shape)
        X = X.expand(*batch, -1, -1)
        Y = Y.expand(*batch, -1, -1)
        noise = None if noise is None else noise.to(Y).expand_as(Y)
        if self.train_targets is not None:
            old_X, old_values = self._values()
            old_Y = old_values.unsqueeze(-1).expand(*batch, -1, -1)
            X = torch.cat([old_X.expand(*batch, -1, -1), X], -2)
            Y = torch.cat([old_Y, Y], -2)
            if noise is not None:
                noise = torch.cat([self.likelihood.noise.unsqueeze(-1).expand_as(old_Y), noise], -2)
        return SingleTaskGP(
            X,
            Y,
            noise,
            likelihood=deepcopy(self.likelihood) if noise is None else None,
            covar_module=self.covar_module,
            mean_module=self.mean_module,
            outcome_transform=None,
        ).eval()

    def get_fantasy_model(
        self, inputs: Tensor | list[Tensor], targets: Tensor, **kwargs: Any
    ) -> SingleTaskGP:
        """Condition on values of the utility: `condition_on_observations` in GPyTorch's shapes.

        Args:
            inputs: `batch x n x d` points, or a list of one such tensor.
            targets: `batch' x n` values, where `batch'` may have more dimensions.
            **kwargs: `noise`, the `batch x n` variances of the values. Others are ignored.

        Returns:
            A `SingleTaskGP` with the prior and the values of this GP, and the new values.

        Raises:
            BotorchTensorDimensionError: If `d` is not the model's number of inputs.
            InputDataError: If a point or a value is not finite.
        """
        (X,) = inputs if isinstance(inputs, list | tuple) else (inputs,)
        noise = kwargs["noise"].unsqueeze(-1) if "noise" in kwargs else None
        X = X.unsqueeze(-1) if X.ndim == 1 else X
        return self.condition_on_observations(X, targets.unsqueeze(-1), noise)

    def set_train_data(
        self, inputs: Any = None, targets: Tensor | None = None, strict: bool = True
    ) -> None:
        """Replace the training inputs, the values of the utility at them, or both.

        Args:
            inputs: `batch x n x d` points, or a tuple of one such tensor.
            targets: `batch x n` values.
            strict: Whether to refuse a change of shape. It must be `False` for the first `targets`.

        Raises:
            InputDataError: If `strict` is set and there are no targets yet to replace.
            RuntimeError: If `strict` is set and a shape changes.

        Example:
            >>> gp = model.condition_on_hallucination()
            >>> gp.set_train_data(X[:2], torch.tensor([0.5, -0.5]), strict=False)
        """
        if inputs is not None:
            inputs = tuple(x.double() for x in ([inputs] if torch.is_tensor(inputs) else inputs))
        if strict and targets is not None and self.train_targets is None:
            raise InputDataError("This GP has no targets yet to replace: pass `strict=False`.")
        ExactGP.set_train_data(
            self, inputs, targets if targets is None else targets.double(), strict
        )

    def custom_fit(
        self,
        mll: MarginalLogLikelihood,
        closure: Callable | None = None,
        closure_kwargs: dict[str, Any] | None = None,
        optimizer_kwargs: dict[str, Any] | None = None,
        optimizer: Callable | None = None,
        **retry_options: Any,
    ) -> MarginalLogLikelihood:
        """Fit the noise to `train_targets`, if it has been unfrozen. `fit_gpytorch_mll` calls this.

        Args:
            mll: The marginal log likelihood of this model.
            closure: A function that returns the loss and its gradients, in place of BoTorch's
                default.
            closure_kwargs: Keyword arguments of `closure`.
            optimizer_kwargs: Keyword arguments of `optimizer`.
            optimizer: A BoTorch fitting routine, such as `fit_gpytorch_mll_torch`.
            **retry_options: Ignored, as there is only one attempt.

        Returns:
            `mll`, in evaluation mode.

        Raises:
            UnsupportedError: If there are no `train_targets`.
        """
        self._require_values()
        if any(parameter.requires_grad for parameter in mll.parameters()):
            fit_by_botorch(mll.train(), closure, closure_kwargs, optimizer_kwargs, optimizer)
        return mll.eval()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_hallucinated_gp(state))

    def _require_values(self) -> None:
        if self.train_targets is None:
            raise UnsupportedError(
                "There is nothing to fit: a hallucinated GP has no numeric data until "
                "`set_train_data` gives it some. Fit the preferential model, then hallucinate."
            )

    def _values(self) -> tuple[Tensor, Tensor]:
        inputs: Any = self.train_inputs
        targets: Any = self.train_targets
        if inputs is None or targets.shape[-1:] != inputs[0].shape[-2:-1]:
            raise BotorchTensorDimensionError(
                "`train_targets` must be batch x n, with one value for each of `train_inputs`, "
                f"not {tuple(targets.shape)}."
            )
        return inputs[0], checked_points(targets.unsqueeze(-1), "targets").squeeze(-1)

    def _prior(self) -> ConditionalGP:
        prior = getattr(self.mean_module, "conditional", None)
        if not isinstance(prior, ConditionalGP) or prior is not getattr(
            self.covar_module, "conditional", None
        ):
            raise UnsupportedError(
                "A hallucinated GP's `mean_module` and `covar_module` hold the answers, and "
                "cannot be replaced. Give your own to the preferential model."
            )
        return cast(ConditionalGP, prior)

    def _conditional(self) -> ConditionalGP:
        prior = self._prior()
        if self.train_targets is None or settings.prior_mode.on():
            return prior
        X, values = self._values()
        return prior.given_values(prior.prepare(X), values, self.likelihood.noise)

    def _observation_noise(self) -> Tensor:
        return self.likelihood.noise
