"""What predictions are made from."""

from __future__ import annotations

from abc import ABC, abstractmethod

from torch import Tensor
from torch.nn import Module

from botorch_skewpref.inference import LikelihoodParameters


class PredictionStrategy(Module, ABC):
    """An equal mixture of `M` GPs with one covariance. Methods take `prepare`d points.

    Attributes:
        noise: The person's `batch` noise variances.
        jnd: The person's `batch` just-noticeable differences.
        dim: How many inputs there are before the transform, if that is known.
    """

    noise: Tensor
    jnd: Tensor
    dim: int | None

    @property
    def likelihood(self) -> LikelihoodParameters[Tensor]:
        """The person's `batch` parameters. Each is a buffer of its own, for the state dict."""
        return LikelihoodParameters(self.noise, self.jnd)

    @abstractmethod
    def prepare(self, X: Tensor) -> Tensor:
        """Check and transform `... x q x d` points, and broadcast them with the batch."""

    @abstractmethod
    def components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The components' `... x q x M` means, and their `... x q x q` covariance."""

    @abstractmethod
    def marginal_components(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The components' `... x q x M` means, and their `... x q` variances."""

    @abstractmethod
    def marginals(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The mixture's `... x q` means and variances."""

    @abstractmethod
    def moments(self, Z: Tensor) -> tuple[Tensor, Tensor]:
        """The mixture's `... x q` mean and `... x q x q` covariance."""
