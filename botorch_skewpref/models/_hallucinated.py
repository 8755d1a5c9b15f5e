"""The ordinary GP that one draw of `v` leaves."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import torch
from botorch.models import SingleTaskGP
from botorch.models.model import FantasizeMixin
from gpytorch.constraints import GreaterThan
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import Mean
from gpytorch.models import ExactGP
from torch import Tensor

from botorch_skewpref._posterior import Conditional, GaussianPosterior, PredictiveModel
from botorch_skewpref._support import checked_points


class _ConditionalMean(Mean):
    def __init__(self, conditional: Conditional) -> None:
        super().__init__()
        self.conditional = conditional

    def forward(self, x: Tensor) -> Tensor:
        return self.conditional.marginals(self.conditional.prepare(x))[0]


class _ConditionalKernel(Kernel):
    def __init__(self, conditional: Conditional) -> None:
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
        z1, z2 = gp.prepare(x1), gp.prepare(x2)
        u1, u2 = gp.features(z1), gp.features(z2)
        if diag:
            return gp.kernel.as_gpytorch()(z1, z2, diag=True) - (u1 * u2).sum(-1)
        return gp.kernel.cross(z1, z2) - u1 @ u2.mT


class HallucinatedGP(PredictiveModel, ExactGP, FantasizeMixin):  # type: ignore[misc]
    """A GPyTorch exact GP whose prior is the utility's law given one hallucination.

    Get one from `SkewPreferentialGP.condition_on_hallucination`. It takes points in the
    original units: the input transform is folded into `mean_module` and `covar_module`,
    as some of BoTorch's acquisition functions would otherwise apply it twice.
    """

    def __init__(self, conditional: Conditional, datapoints: Tensor | None) -> None:
        positive = GreaterThan(0.0, transform=torch.exp, inv_transform=torch.log)
        likelihood = GaussianLikelihood(
            noise_constraint=positive, batch_shape=conditional.noise.shape
        ).to(conditional.noise)
        likelihood.noise = conditional.noise.unsqueeze(-1)
        ExactGP.__init__(self, datapoints, None, likelihood.requires_grad_(False))
        self.mean_module = _ConditionalMean(conditional)
        self.covar_module = _ConditionalKernel(conditional)
        self.eval()

    @property
    def datapoints(self) -> Tensor | None:
        """The `batch x n x d` options that the person has compared."""
        inputs: Any = self.train_inputs
        return None if inputs is None else inputs[0]

    def forward(self, X: Tensor) -> MultivariateNormal:
        """Return the law of the utility at `batch x q x d` points."""
        conditional = self._conditional()
        return GaussianPosterior(conditional, conditional.prepare(X)).distribution

    def condition_on_observations(
        self, X: Tensor, Y: Tensor, noise: Tensor | None = None, **kwargs: Any
    ) -> SingleTaskGP:
        """Condition on values of the utility, as look-ahead acquisition functions do.

        Args:
            X: `batch x n x d` points.
            Y: `batch' x n x 1` values, where `batch'` may have more dimensions.
            noise: Their `batch x n x 1` variances. Defaults to the person's noise.
            **kwargs: Accepted for BoTorch's sake, and not used.

        Returns:
            A `SingleTaskGP` that has this GP as its prior.
        """
        X, Y = checked_points(X, "X", self._conditional().dim), checked_points(Y, "Y", 1)
        batch = torch.broadcast_shapes(X.shape[:-2], Y.shape[:-2], self.batch_shape)
        X, Y = X.expand(*batch, -1, -1), Y.expand(*batch, -1, -1)
        return SingleTaskGP(
            X,
            Y,
            None if noise is None else noise.to(Y).expand_as(Y),
            likelihood=deepcopy(self.likelihood) if noise is None else None,
            covar_module=self.covar_module,
            mean_module=self.mean_module,
            outcome_transform=None,
        ).eval()

    def _conditional(self) -> Conditional:
        return self.mean_module.conditional

    def _observation_noise(self) -> Tensor:
        return self.likelihood.noise
