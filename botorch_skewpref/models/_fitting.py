"""The part of a preferential model that computes its evidence, and is fitted by it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from gpytorch.kernels import Kernel
from gpytorch.means import Mean
from gpytorch.mlls import MarginalLogLikelihood
from torch import Tensor

from botorch_skewpref._utils import Array
from botorch_skewpref.inference import (
    APPROXIMATIONS,
    LatentSolver,
    PreferenceData,
    Solver,
    SolverInputs,
    WarmStart,
    log_evidence,
)
from botorch_skewpref.models._data import AnswersMixin
from botorch_skewpref.models._gp_prior import dense_prior, mean_at
from botorch_skewpref.models._optimisers import all_logarithms, fit_by_botorch, log_prior, minimise
from botorch_skewpref.models._posterior import (
    ModelState,
    inducing_prior,
    latent_prior,
    options_are_fewer,
)

# The evidence's error is of second order in the sites', so a fit can be loose.
_FIT_TOLERANCE = 1e-2
# Past the first of these a cold fit starts on inducing points, and past the second it ends there.
_MOST_ROWS_TO_FIT_COLD, _MOST_ROWS_TO_FIT_EXACTLY = 400, 2500


class FittingMixin(AnswersMixin):
    """Needs the modules of a `PreferentialGP`, and the methods that are only declared here."""

    _evidence_method = "ep"
    _solvers: dict[str, WarmStart]
    _curvature: Array | None
    covar_module: Kernel
    mean_module: Mean
    snapshot: Callable[[], ModelState]
    _adapt_priors: Callable[[Tensor], None]
    _inputs: Callable[..., tuple[Tensor, Tensor, Tensor]]
    _transformed: Callable[..., Tensor]

    def log_evidence(self, method: str | None = None) -> Tensor:
        """Compute the log probability of the answers, without the hyperparameters' priors.

        Args:
            method: `"ep"` or `"laplace"`, which are differentiable in the hyperparameters,
                or `"exact"`, a numerical integral for up to 200 comparisons. Defaults to
                the one that the model is fitted by.

        Returns:
            A tensor of the model's batch shape.
        """
        if method not in (None, "exact", *APPROXIMATIONS):
            raise ValueError(
                f"`method` must be one of {[*APPROXIMATIONS, 'exact']}, not {method!r}."
            )
        if method != "exact" or self._answers is None or self._answers.rows.size == 0:
            return self._log_evidence(method, tolerance=1e-6)
        snapshot = self.snapshot()
        values = [way.integrate() for way in snapshot.ways.values()]
        return snapshot.noise.new_tensor(values).view(self.batch_shape)

    def compute_custom_loss(self, mll: MarginalLogLikelihood) -> Tensor:
        """Return the loss that BoTorch's fitting functions minimise."""
        return self._loss(mll, tolerance=1e-6)

    def custom_fit(
        self,
        mll: MarginalLogLikelihood,
        closure: Callable | None = None,
        closure_kwargs: dict[str, Any] | None = None,
        optimizer_kwargs: dict[str, Any] | None = None,
        optimizer: Callable | None = None,
        **retry_options: Any,
    ) -> MarginalLogLikelihood:
        """Fit the hyperparameters, starting from their present values.

        `fit_gpytorch_mll` calls this. The default hyperparameters have a fast optimiser,
        which resumes from the last fit. Those of your own modules go to BoTorch's, as do
        all if you give a closure, an optimiser or options for one. There is one attempt, so
        `retry_options` are not used.
        """
        mll.train()
        if self._answers is not None and self._answers.rows.size:
            points = self._transformed(self._answers.X, learn=True)
            self._adapt_priors(points)
            given = closure or closure_kwargs or optimizer_kwargs or optimizer
            if given or not all_logarithms(mll):
                fit_by_botorch(mll, closure, closure_kwargs, optimizer_kwargs, optimizer)
            else:
                self._fit_logarithms(mll, self._answers, points)
        return mll.eval()

    def _log_evidence(
        self,
        method: str | None,
        tolerance: float,
        points: Tensor | None = None,
        rough: bool = False,
    ) -> Tensor:
        """The evidence at the distinct `points`; if `rough`, through a few inducing ones."""
        if self._answers is None or self._answers.rows.size == 0:
            return torch.zeros(self.batch_shape, dtype=torch.float64)
        points, noise, jnd = self._inputs(self._answers, points)
        kernel, mean = dense_prior(
            self.covar_module, self.mean_module, points.shape[-1], frozen=False
        )
        rows = self._answers.distinct[1]
        if rough:
            prior, left_out = inducing_prior(kernel, points, rows)
            way: type[Solver] = LatentSolver
            noise = noise + left_out
        else:
            way, prior = latent_prior(kernel.within(points), rows)
        inputs = SolverInputs(prior, noise, jnd, rows.differences(mean_at(mean, points)))
        solver = self._solvers[method or self._evidence_method]
        return log_evidence(inputs, way, rows, solver, tolerance)

    def _loss(
        self,
        mll: MarginalLogLikelihood,
        tolerance: float,
        points: Tensor | None = None,
        rough: bool = False,
    ) -> Tensor:
        evidence = self._log_evidence(getattr(mll, "method", None), tolerance, points, rough)
        return -(evidence.sum() + log_prior(self))

    def _fit_logarithms(
        self, mll: MarginalLogLikelihood, answers: PreferenceData, points: Tensor
    ) -> None:
        named, rows = answers.distinct
        # Unless the transform has parameters, its result holds for the whole fit.
        fixed = None if points.requires_grad else points[..., named, :]
        loss = partial(self._loss, mll, _FIT_TOLERANCE, fixed)
        by_ep = (getattr(mll, "method", None) or self._evidence_method) == "ep"
        large = rows.size > _MOST_ROWS_TO_FIT_COLD and not options_are_fewer(rows.size, len(named))
        if by_ep and large and not self.batch_shape:
            if rows.size > _MOST_ROWS_TO_FIT_EXACTLY:
                loss = partial(loss, rough=True)
            elif self._curvature is None:
                self._curvature = minimise(partial(loss, rough=True), mll, None, rows.size)
        self._curvature = minimise(loss, mll, self._curvature, rows.size)
