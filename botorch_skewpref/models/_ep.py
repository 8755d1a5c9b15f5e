"""The model whose posterior comes from expectation propagation."""

from __future__ import annotations

from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._conditional import Conditional
from botorch_skewpref.models._snapshot import Snapshot


class EPPreferentialGP(PreferentialGP):
    """A Gaussian posterior that matches the exact one's means and variances closely.

    It needs no sampling, but leaves some mass on "the loser is better" when the noise is
    small. The arguments are those of `PreferentialGP`.

    Example:
        >>> model = EPPreferentialGP(X, comparisons)
    """

    def _infer(self, snapshot: Snapshot) -> Conditional:
        return self._approximation("ep")
