"""Chooses both options of a duel together, by a search that suits the acquisition function."""

from __future__ import annotations

from functools import singledispatch

from botorch.acquisition import AcquisitionFunction
from torch import Tensor

from botorch_skewpref.acquisition import PeakVarianceReduction
from botorch_skewpref.strategies._choosing._context import AcquisitionContext
from botorch_skewpref.strategies._optim import best_pair, maximise


@singledispatch
def optimize_duel(
    acqf: AcquisitionFunction, context: AcquisitionContext, avoid: Tensor, polish_above: float
) -> Tensor:
    """The `2 x d` duel of highest value, with neither option in `avoid`.

    A class with a structure that a faster search can use registers that search here.
    """
    return maximise(context.domain, acqf, 2, context.best_shown, avoid, polish_above)


@optimize_duel.register
def _among_maximisers(
    acqf: PeakVarianceReduction, context: AcquisitionContext, avoid: Tensor, polish_above: float
) -> Tensor:
    return best_pair(context.domain, acqf.all_pairs, context.maximisers.options, avoid)
