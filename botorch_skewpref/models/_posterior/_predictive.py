"""The prediction methods of the models: posteriors of utilities, and probabilities of answers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any, ClassVar, Self, cast

import numpy as np
import torch
from botorch.acquisition.objective import PosteriorTransform, ScalarizedPosteriorTransform
from botorch.exceptions import BotorchTensorDimensionError, UnsupportedError
from botorch.models.gpytorch import GPyTorchModel
from botorch.models.model import Model
from botorch.utils.probability.utils import ndtr
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils import check_options, checked_points
from botorch_skewpref.inference import LikelihoodParameters
from botorch_skewpref.models._posterior._choice import choice_probabilities
from botorch_skewpref.models._posterior._conditional import ConditionalGP
from botorch_skewpref.models._posterior._posteriors import (
    GaussianPosterior,
    LazyPosterior,
    SkewPosterior,
    difference,
)
from botorch_skewpref.models._posterior._prediction_strategy import PredictionStrategy


class PredictiveModel(GPyTorchModel):
    """A BoTorch model of one utility, which computes in float64."""

    _posterior_type: ClassVar[type[LazyPosterior]] = GaussianPosterior

    @abstractmethod
    def _conditional(self) -> PredictionStrategy:
        """The posterior for the present data and hyperparameters."""

    def _predictor(self, dim: int | None = None) -> PredictionStrategy:
        """The predictor for points of `dim` inputs. It defaults to `_conditional()`."""
        return self._conditional()

    def _prepare(self, X: Tensor) -> tuple[PredictionStrategy, Tensor]:
        """The predictor for `... x q x d` points, and the points after its input transform."""
        X = X if isinstance(X, Tensor) and X.ndim > 1 else checked_points(X, "X")
        predictor = self._predictor(X.shape[-1])
        return predictor, predictor.prepare(X)

    @property
    def num_outputs(self) -> int:
        """The number of outputs, which is always 1."""
        return 1

    @property
    def batch_shape(self) -> torch.Size:
        """The batch shape of the answers."""
        return self._predictor().noise.shape

    def posterior(  # type: ignore[override]
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: PosteriorTransform | None = None,
    ) -> LazyPosterior:
        """Compute the posterior of the utility.

        Args:
            X: `batch x q x d` points, in the original units.
            output_indices: `None` or `[0]`, as there is one output.
            observation_noise: Whether to add the noise of the person's perception, or
                `batch x q x 1` variances to add.
            posterior_transform: A BoTorch posterior transform to apply to the result.

        Returns:
            A posterior over `batch x q x 1` utilities, in float64. It is a `SkewPosterior` for
            `SkewPreferentialGP` and `DuelTSPreferentialGP`, and otherwise a `GPyTorchPosterior`.

        Raises:
            BotorchTensorDimensionError: If `X` has the wrong shape.
            InputDataError: If a point is not finite.
            UnsupportedError: If `output_indices` is anything else.

        Example:
            >>> posterior = model.posterior(torch.rand(10, 2))
            >>> posterior.mean.shape, posterior.variance.shape
            (torch.Size([10, 1]), torch.Size([10, 1]))
        """
        if output_indices is not None and list(output_indices) != [0]:
            raise UnsupportedError(f"There is one output, so not {output_indices=}.")
        if self.training:
            self.eval()
        predictor, Z = self._prepare(X)
        noise = None
        if isinstance(observation_noise, Tensor):
            noise = observation_noise.double().squeeze(-1)
        elif observation_noise:
            noise = self._observation_noise()
        if type(posterior_transform) is ScalarizedPosteriorTransform:
            # BoTorch would replace a skew posterior by a normal one.
            weight = cast(Tensor, posterior_transform.weights).to(Z).reshape(())
            return self._posterior_type(predictor, Z, noise, weight, posterior_transform.offset)
        posterior = self._posterior_type(predictor, Z, noise)
        if posterior_transform is None:
            return posterior
        return posterior_transform(posterior=posterior, X=X)

    def duel_probability(self, X1: Tensor, X2: Tensor, observation_noise: bool = False) -> Tensor:
        """Compute the probability that `X1` beats `X2`.

        Args:
            X1: `... x d` options.
            X2: `... x d` options, which broadcast with `X1`. For a batched model, the `...` ends in
                the model's batch shape, or is `batch x n`.
            observation_noise: If `True`, the probability that the person picks `X1`, allowing for
                their noise and ties. If `False`, the probability that its utility is greater.

        Returns:
            Probabilities of the broadcast shape `...`.

        Raises:
            BotorchTensorDimensionError: If `d` is wrong, or the shapes do not broadcast.
            InputDataError: If a point is not finite.
            UnsupportedError: If the input transform is one-to-many.

        Example:
            >>> model.duel_probability(X[0], X[1:4]).shape
            torch.Size([3])
        """
        gap, variance, likelihood = self._duel(X1, X2)
        if observation_noise:
            gap = gap - likelihood.jnd
            variance = variance + likelihood.duel_variance
        return ndtr(gap / variance.sqrt()).mean(-1)

    def outcome_probabilities(self, X1: Tensor, X2: Tensor) -> Tensor:
        """Predict the person's answer to a duel.

        Args:
            X1: `... x d` options.
            X2: `... x d` options, which broadcast with `X1`.

        Returns:
            `... x 3` probabilities that `X1` wins, ties and loses. They sum to 1.

        Raises:
            BotorchTensorDimensionError: If `d` is wrong, or the shapes do not broadcast.
            InputDataError: If a point is not finite.
            UnsupportedError: If the input transform is one-to-many.

        Example:
            >>> win, tie, lose = model.outcome_probabilities(X[0], X[1])
        """
        gap, variance, likelihood = self._duel(X1, X2)
        jnd = likelihood.jnd
        sd = (variance + likelihood.duel_variance).sqrt()
        win = ndtr((gap - jnd) / sd)
        lose = ndtr((-gap - jnd) / sd)
        far = gap.where(gap < 0, -gap)  # A difference of lower tails does not cancel.
        tie = ndtr((far + jnd) / sd) - ndtr((far - jnd) / sd)
        return torch.stack([win, tie, lose], -1).mean(-2)

    def choice_probabilities(self, X: Tensor) -> Tensor:
        """Predict which of several options the person picks, given that they pick one.

        Args:
            X: `... x k x d` options shown together.

        Returns:
            `... x k` probabilities, by quasi-Monte Carlo. They sum to 1.

        Raises:
            BotorchTensorDimensionError: If `X` has the wrong shape.
            InputDataError: If a point is not finite.
            UnsupportedError: If `k` is above 32, or the input transform is one-to-many.

        Example:
            >>> model.choice_probabilities(X[:3]).shape
            torch.Size([3])
        """
        predictor, Z = self._prepare_options(X)
        check_options(Z.shape[-2], "`X`")
        means, covariance = predictor.components(Z)
        noise = self._observation_noise().detach().expand(Z.shape[:-1]).diag_embed()
        return choice_probabilities(means, covariance + noise, predictor.jnd)

    def load_state_dict(  # type: ignore[override]
        self,
        state_dict: Mapping[str, Any],
        strict: bool = True,
        keep_transforms: bool = True,
        assign: bool = False,
    ) -> Any:
        """Load parameters and buffers, as `torch.nn.Module` does.

        A preferential model's state dict holds its hyperparameters, and not its answers.

        Args:
            state_dict: What `state_dict()` returned, in this or an earlier release.
            strict: Whether its keys must be the same as the model's.
            keep_transforms: Ignored. It is accepted because BoTorch's models take it.
            assign: Whether to use the given tensors themselves, rather than copy their values.

        Returns:
            A named tuple of `missing_keys` and `unexpected_keys`.

        Raises:
            RuntimeError: If a shape differs, or `strict` is set and the keys differ.
            UnsupportedError: If the state dict is a `PairwiseGP`'s, or from a newer release.
        """
        # BoTorch's version needs numeric targets, and there are none.
        return Module.load_state_dict(self, state_dict, strict, assign)

    def _observation_noise(self) -> Tensor:
        return self._predictor().noise.unsqueeze(-1)

    def _prepare_options(self, X: Tensor) -> tuple[PredictionStrategy, Tensor]:
        predictor, Z = self._prepare(X)
        if Z.shape[-2] != np.shape(X)[-2]:
            raise UnsupportedError("Answers cannot be predicted under a one-to-many transform.")
        return predictor, Z

    def _duel(self, X1: Tensor, X2: Tensor) -> tuple[Tensor, Tensor, LikelihoodParameters[Tensor]]:
        """The `... x M` means of `f(X1) - f(X2)`; its variance and the likelihood, as `... x 1`."""
        known = self._predictor()
        X1 = checked_points(X1, "X1", known.dim, min_ndim=1)
        X2 = checked_points(X2, "X2", X1.shape[-1], min_ndim=1)
        try:
            pair = torch.stack(torch.broadcast_tensors(X1, X2), -2)
        except RuntimeError as error:
            raise BotorchTensorDimensionError(
                f"`X1` {tuple(X1.shape)} and `X2` {tuple(X2.shape)} do not broadcast."
            ) from error
        batch = known.noise.shape
        # Options laid out like the datapoints, `batch x n x d`, put the batch first.
        batch_first = bool(batch) and pair.shape[:-3] == batch
        if batch_first:
            pair = pair.movedim(-3, 0)
        predictor, Z = self._prepare_options(pair)
        gap, variance = difference(*predictor.components(Z))
        same = (pair[..., 0, :] == pair[..., 1, :]).all(-1, keepdim=True)
        gap = gap - gap.detach() * same
        noise = self._observation_noise().detach()[..., 0]
        likelihood = predictor.likelihood._replace(noise=noise)

        def laid_out(values: Tensor) -> Tensor:
            return values.movedim(0, -2) if batch_first else values

        def as_column(values: Tensor) -> Tensor:
            return laid_out(torch.broadcast_tensors(values, variance)[0].unsqueeze(-1))

        return laid_out(gap), as_column(variance), likelihood.map(as_column)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Follow moves between devices, but never a change of precision."""
        here = next(chain(self.buffers(), self.parameters())).device
        there = fn(torch.empty(0, device=here)).device
        # Acquisition functions call `to` at every evaluation, so this must be quick.
        return self if there == here else Module._apply(self, lambda t: t.to(there), recurse)


class FrozenModel(PredictiveModel):
    """A minimal BoTorch model around a predictor, on which strategies build acquisitions."""

    _posterior_type = SkewPosterior
    _supports_cache_root = False

    def __init__(self, predictor: PredictionStrategy) -> None:
        super().__init__()
        self.predictor = predictor
        self.training = False

    @property
    def jnd(self) -> Tensor:
        """The `batch x 1` just-noticeable difference."""
        return self.predictor.jnd.unsqueeze(-1)

    def _conditional(self) -> PredictionStrategy:
        return self.predictor


def conditional_of(model: Model) -> ConditionalGP:
    """The `ConditionalGP` of an unbatched preferential model, for cheap cross-covariances."""
    conditional = model._conditional() if isinstance(model, PredictiveModel) else None
    if not isinstance(conditional, ConditionalGP) or conditional.noise.ndim:
        raise UnsupportedError(
            f"This needs one preferential model, not a {type(model).__name__} or a batch."
        )
    return conditional
