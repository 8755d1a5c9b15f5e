"""The model whose posterior comes from expectation propagation."""

from __future__ import annotations

from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._posterior import ConditionalGP, ModelState


class EPPreferentialGP(PreferentialGP):
    """A Gaussian posterior that matches the exact one's means and variances closely.

    It needs no sampling, but leaves some mass on "the loser is better" when the noise is
    small. The arguments are those of `PreferentialGP`.

    Example:
        >>> model = EPPreferentialGP(X, comparisons)
    """

    @staticmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        return snapshot.ep
