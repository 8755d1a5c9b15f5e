"""The model whose posterior comes from Laplace's approximation."""

from __future__ import annotations

from typing import Any

from botorch.exceptions import UnsupportedError
from torch import Tensor

from botorch_skewpref.inference import PreferenceData, require_duels
from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._posterior import ConditionalGP, ModelState


class LaplacePreferentialGP(PreferentialGP):
    """Laplace's approximation of the posterior, a Gaussian about the mode, as in `PairwiseGP`.

    It takes plain duels only. With small noise the mode lies far from the mean, so this is the
    least accurate of the approximations. `PreferentialGP` describes the arguments in detail.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`, or `None`.
        likelihood: A `DuelLikelihood` or `PairwiseProbitLikelihood`. By default the noise is
            learnt.
        covar_module: A GPyTorch kernel. Defaults to Matérn-5/2 with a lengthscale for each input.
        input_transform: A BoTorch input transform, such as `Normalize`.
        ties: Not supported.
        choices: Index lists of two options each, the chosen one first.
        rankings: Index lists of two options each, the better first.
        rejected: Not supported.
        accepted: Not supported.
        confidence: Not supported.
        mean_module: A GPyTorch mean, the prior mean of the utility.
        **pairwise_gp_options: `PairwiseGP`'s solver settings, which have no effect.

    Raises:
        InputDataError: If a point is not finite, or an index is out of range, not a whole number,
            or repeated within an answer.
        BotorchTensorDimensionError: If a shape is wrong, or the batch shapes do not agree.
        UnsupportedError: If an answer is not a plain duel, `likelihood` is of another class, the
            data exceed a size limit, or there are answers and `likelihood` fixes a just-noticeable
            difference (`jnd`).
        TypeError: If a keyword is unknown.

    Example:
        >>> model = LaplacePreferentialGP(X, comparisons)
        >>> model.posterior(torch.rand(10, 2)).mean.shape
        torch.Size([10, 1])
    """

    _evidence_method = "laplace"

    @staticmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        _refuse_jnd(snapshot.answers, bool(snapshot.likelihood.jnd.any()))
        return snapshot.given_sites(snapshot.warm_starts["laplace"])

    def _set_answers(self, answers: PreferenceData, extends: bool) -> None:
        require_duels(answers.rows, jnd=0.0)
        # The default likelihood is built after the first answers are set.
        _refuse_jnd(answers, hasattr(self, "likelihood") and self.likelihood._fixed_jnd)
        super()._set_answers(answers, extends)

    def _loss(self, method: str, *args: Any, **kwargs: Any) -> Tensor:
        # The likelihood may have been replaced since the answers were set.
        _refuse_jnd(self._answers, method == "laplace" and self.likelihood._fixed_jnd)
        return super()._loss(method, *args, **kwargs)


def _refuse_jnd(answers: PreferenceData | None, has_jnd: bool) -> None:
    """Refuse a jnd, unless there are no answers: the prior needs no approximation."""
    if has_jnd and answers is not None and answers.rows.size:
        raise UnsupportedError(
            "LaplacePreferentialGP cannot use the just-noticeable difference that `likelihood` "
            "fixes. Leave `jnd` out, or use SkewPreferentialGP, EPPreferentialGP or "
            "DuelTSPreferentialGP."
        )
