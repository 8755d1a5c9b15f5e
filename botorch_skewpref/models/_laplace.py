"""The model whose posterior comes from Laplace's approximation."""

from __future__ import annotations

from botorch_skewpref.inference import PreferenceData, require_duels
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._posterior import ConditionalGP, ModelState


class LaplacePreferentialGP(PreferentialGP):
    """A Gaussian posterior about the mode, like `PairwiseGP`'s. It takes duels only.

    With small noise the mode lies far from the mean, so this is the least accurate of the
    models. The arguments are those of `PreferentialGP`.

    Example:
        >>> model = LaplacePreferentialGP(X, comparisons)
    """

    _evidence_method = "laplace"

    @staticmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        return snapshot.given_sites(snapshot.warm_starts["laplace"])

    def _set_answers(self, answers: PreferenceData, extends: bool) -> None:
        require_duels(answers.rows, jnd=0.0)
        super()._set_answers(answers, extends)
