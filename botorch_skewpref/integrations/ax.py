"""The models in Ax's modular BoTorch generator, in place of `PairwiseGP`."""

from __future__ import annotations

from typing import Any

from botorch_skewpref._support import require
from botorch_skewpref.models import (
    PreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
)

__all__ = ["surrogate_spec"]

_utils = require("ax.generators.torch.botorch_modular.utils", extra="ax")
_surrogate = require("ax.generators.torch.botorch_modular.surrogate", extra="ax")
_METRIC = require("ax.utils.common.constants", extra="ax").Keys.PAIRWISE_PREFERENCE_QUERY.value


def surrogate_spec(model_class: type[PreferentialGP] = SkewPreferentialGP, **options: Any) -> Any:
    """Tell Ax to use a preferential model for its pairwise metric.

    The metric is named because Ax ignores `model_configs` for pairwise data, and would
    fit `PairwiseGP` without a word.

    Args:
        model_class: One of the four models.
        **options: Further arguments of Ax's `ModelConfig`.

    Returns:
        A `SurrogateSpec`, which leaves other metrics to Ax's defaults.

    Example:
        >>> BoTorchGenerator(surrogate_spec=surrogate_spec())
    """
    config = _utils.ModelConfig(
        botorch_model_class=model_class, mll_class=PreferentialMarginalLogLikelihood, **options
    )
    return _surrogate.SurrogateSpec(metric_to_model_configs={_METRIC: [config]})
