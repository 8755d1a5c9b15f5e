"""The model whose posterior comes from expectation propagation."""

from __future__ import annotations

from botorch_skewpref.models._base import PreferentialGP
from botorch_skewpref.models._posterior import ConditionalGP, ModelState


class EPPreferentialGP(PreferentialGP):
    """A Gaussian approximation of the posterior, by expectation propagation (EP).

    Its means and variances are close to the exact posterior's, and it needs no sampling. When the
    noise is small, it overestimates the probability that a duel's loser is the better option.
    `PreferentialGP` describes the arguments in detail.

    Args:
        datapoints: `batch x n x d` options, or `None` for the prior alone.
        comparisons: `batch x m x 2` indices into `datapoints`, as `[winner, loser]`, or `None`.
        likelihood: A `DuelLikelihood` or `PairwiseProbitLikelihood`. By default the noise is
            learnt.
        covar_module: A GPyTorch kernel. Defaults to Matérn-5/2 with a lengthscale for each input.
        input_transform: A BoTorch input transform, such as `Normalize`.
        ties: `batch x m' x 2` indices of pairs that the person could not tell apart.
        choices: Index lists of options shown together, the chosen one first.
        rankings: Index lists of options shown together, the best first.
        rejected: Indices of options that failed or were unacceptable.
        accepted: Indices of options that were acceptable and had no rival left to beat.
        confidence: `batch x m` confidences of the duels. Higher is surer, and NaN is "not given".
        mean_module: A GPyTorch mean, the prior mean of the utility.
        **pairwise_gp_options: `PairwiseGP`'s solver settings, which have no effect.

    Raises:
        InputDataError: If a point is not finite, a confidence is infinite, or an index is out of
            range, not a whole number, or repeated within an answer.
        BotorchTensorDimensionError: If a shape is wrong, or the batch shapes do not agree.
        UnsupportedError: If `likelihood` is of another class, or the data exceed a size limit.
        TypeError: If a keyword is unknown.

    Example:
        >>> model = EPPreferentialGP(X, comparisons)
        >>> model.posterior(torch.rand(10, 2)).mean.shape
        torch.Size([10, 1])
    """

    @staticmethod
    def _infer(snapshot: ModelState) -> ConditionalGP:
        return snapshot.ep
