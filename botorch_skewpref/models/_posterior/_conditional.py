"""The one predictive formula: the GP given something about `v`."""

from __future__ import annotations

from typing import Any

import torch
from botorch.utils.probability.utils import ndtr
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import checked_points, threaded_by, without_draws
from botorch_skewpref.inference import LikelihoodParameters
from botorch_skewpref.models._formats import (
    upgrade_conditional_gp,
    upgrade_conditional_gp_state_dict,
)
from botorch_skewpref.models._gp_prior import DenseKernel, mean_at
from botorch_skewpref.models._posterior._prediction_strategy import PredictionStrategy

# The most kernel entries that a prediction of means and variances holds at once.
_CHUNK = 2**22


def _prediction_work(gp: ConditionalGP, Z: Tensor) -> int:
    n, r = gp.projection.shape[-2:]
    work_per_point = n * (Z.shape[-1] + r) + r * gp.whitened.shape[-1]
    return Z.shape[:-1].numel() * work_per_point


class ConditionalGP(PredictionStrategy):
    """The GP given `M` values of some linear observations of it, exact or noisy.

    The observations are whitened, so that their prior is `r` standard normals. With
    `u(x) = k(x, points) projection` their covariance with `f(x)`, component `i` has mean
    `m(x) + u(x) whitened[:, i]` and covariance `k(x, x') - u(x) u(x')ᵀ`.

    Args:
        kernel: A frozen kernel.
        mean: A frozen prior mean `m`, or `None` for 0.
        transform: A frozen input transform, if any.
        dim: How many inputs there are before the transform, if that is known.
        points: `batch x n x d'` transformed points.
        projection: `batch x n x r` weights that turn utilities into observations.
        whitened: `batch x r x M` values of the observations.
        likelihood: The person's `batch` parameters.
        threshold: The `batch x r` values of `u` for the threshold of rejection, if there is one.
    """

    threshold: Tensor | None
    points: Tensor
    projection: Tensor
    whitened: Tensor
    centre: Tensor
    spread: Tensor | None

    def __init__(
        self,
        kernel: DenseKernel,
        mean: Module | None,
        transform: Module | None,
        dim: int | None,
        points: Tensor,
        projection: Tensor,
        whitened: Tensor,
        likelihood: LikelihoodParameters[Tensor],
        threshold: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.kernel = kernel
        self.mean = mean
        self.transform = transform
        self.dim = dim
        centre = whitened.mean(-1, keepdim=True)
        spread = None
        if (count := whitened.shape[-1]) > 1:
            spread = (whitened - centre) @ (whitened - centre).mT / count
        buffers = dict(
            points=points,
            projection=projection,
            whitened=whitened,
            centre=centre,
            spread=spread,
            noise=likelihood.noise,
            jnd=likelihood.jnd,
            threshold=threshold,
        )
        for name, tensor in buffers.items():
            self.register_buffer(name, tensor)

    def train(self, mode: bool = True) -> ConditionalGP:
        """Stay in eval mode: in training, a transform would relearn from test points."""
        return self

    @without_draws()
    def prepare(self, X: Tensor) -> Tensor:
        X = checked_points(X, "X", self.dim)
        Z = X.clone() if self.transform is None else self.transform(X.clone())
        if self.noise.ndim:
            Z = Z.expand(*torch.broadcast_shapes(Z.shape[:-2], self.noise.shape), -1, -1)
        return Z

    @without_draws()
    @threaded_by(_prediction_work)
    def features(self, Z: Tensor) -> Tensor:
        """The `... x q x r` values of `u`."""
        return self.kernel.cross(Z, self.points) @ self.projection

    @without_draws()
    @threaded_by(_prediction_work)
    def components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        return self._means(Z, u, self.whitened), self.kernel.within(Z) - u @ u.mT

    @without_draws()
    @threaded_by(_prediction_work)
    def marginal_components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        return self._means(Z, u, self.whitened), self.kernel.variance(Z) - u.square().sum(-1)

    @without_draws()
    @threaded_by(_prediction_work)
    def moments(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        return self.mean_from(Z, u), self.covariance_within(Z, u)

    @without_draws()
    @threaded_by(_prediction_work)
    def marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        size = max(1, _CHUNK // max(1, self.points.shape[:-1].numel()))
        if Z.shape[:-1].numel() <= size * self.noise.numel():
            return self._marginals(Z)
        # Gather every point of one model batch along the `q` dimension.
        batch = self.noise.shape
        stacked = Z.reshape(-1, *batch, *Z.shape[-2:]).movedim(0, -3).flatten(-3, -2)
        parts = zip(*(self._marginals(part) for part in stacked.split(size, -2)), strict=True)
        mean, variance = (
            torch.cat(p, -1).unflatten(-1, (-1, Z.shape[-2])).movedim(-2, 0) for p in parts
        )
        return mean.reshape(Z.shape[:-1]), variance.reshape(Z.shape[:-1])

    def covariance(self, Z1: Tensor, u1: Tensor, Z2: Tensor, u2: Tensor) -> Tensor:
        """The mixture's `q1 x q2` covariance between two sets of points, given their features."""
        return self.kernel.cross(Z1, Z2) - self._explained(u1) @ u2.mT

    def covariance_within(self, Z: Tensor, u: Tensor) -> Tensor:
        """The mixture's `... x q x q` covariance, given the points' features."""
        return self.kernel.within(Z) - self._explained(u) @ u.mT

    def mean_from(self, Z: Tensor, u: Tensor) -> Tensor:
        """The mixture's `... x q` mean, given the points' features."""
        return self._means(Z, u, self.centre).squeeze(-1)

    @without_draws()
    @threaded_by(_prediction_work)
    def mean_only(self, Z: Tensor) -> Tensor:
        """The mixture's `... x q` mean, without the cost of the features."""
        cross = self.kernel.cross(Z, self.points)
        return self._means(Z, cross, self.projection @ self.centre).squeeze(-1)

    def acceptance(self, Z: Tensor) -> Tensor:
        """The `... x q` chances of being perceived above the threshold, from two moments."""
        assert self.threshold is not None
        excess = self.features(Z) - self.threshold
        variance = self.kernel.variance(Z) + 1 - (self._explained(excess) * excess).sum(-1)
        return ndtr(self.mean_from(Z, excess) / (variance + self.noise).sqrt())

    def given_values(self, Z: Tensor, values: Tensor, noise: Tensor) -> ConditionalGP:
        """Condition also on `... x q` noisy values, with `... x 1` variance, at `Z`."""
        batch = torch.broadcast_shapes(Z.shape[:-2], values.shape[:-1], noise.shape[:-1])
        Z = Z.expand(*batch, -1, -1)
        means, covariance = self.components(Z)
        identity = torch.eye(Z.shape[-2]).to(Z)
        root = psd_safe_cholesky(covariance + noise.unsqueeze(-1) * identity)
        whitener = torch.linalg.solve_triangular(root, identity, upper=False)
        # The new observations are what the old ones leave unexplained of the values.
        old = self.projection.expand(*batch, -1, -1)
        correction = -old @ (whitener @ self.features(Z)).mT
        padding = Z.new_zeros(*Z.shape[:-1], old.shape[-1])
        blocks = [torch.cat([old, correction], -1), torch.cat([padding, whitener.mT], -1)]
        likelihood = self.likelihood._replace(noise=noise[..., 0])
        residuals = whitener @ (values.unsqueeze(-1) - means)
        return ConditionalGP(
            self.kernel,
            self.mean,
            self.transform,
            self.dim,
            points=torch.cat([self.points.expand(*batch, -1, -1), Z], -2),
            projection=torch.cat(blocks, -2),
            whitened=torch.cat([self.whitened.expand(*batch, -1, -1), residuals], -2),
            likelihood=likelihood.map(lambda values: values.expand(batch)),
        )

    def _means(self, Z: Tensor, u: Tensor, whitened: Tensor) -> Tensor:
        means = u @ whitened
        return means if self.mean is None else means + mean_at(self.mean, Z).unsqueeze(-1)

    def _marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        u = self.features(Z)
        variance = self.kernel.variance(Z) - (self._explained(u) * u).sum(-1)
        return self.mean_from(Z, u), variance

    def _explained(self, u: Tensor) -> Tensor:
        """What the observations explain, less the scatter of the components' means."""
        return u if self.spread is None else u - u @ self.spread

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_conditional_gp(state))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        upgrade_conditional_gp_state_dict(self, state_dict, prefix)
        super()._load_from_state_dict(state_dict, prefix, *args)
