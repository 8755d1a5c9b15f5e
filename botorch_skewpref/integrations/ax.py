"""The models in Ax's modular BoTorch generator, in place of `PairwiseGP`."""

from __future__ import annotations

from typing import Any

from botorch.fit import fit_gpytorch_mll

from botorch_skewpref._extras import require
from botorch_skewpref.models import (
    PreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
)

__all__ = ["model_config"]

_utils = require("ax.generators.torch.botorch_modular.utils", extra="ax")


def model_config(
    model_class: type[PreferentialGP] = SkewPreferentialGP, **options: Any
) -> Any:
    """Describe a preferential model to Ax.

    Args:
        model_class: One of the four models.
        **options: Further arguments of Ax's `ModelConfig`.

    Returns:
        A `ModelConfig`.

    Example:
        >>> BoTorchGenerator(surrogate_spec=SurrogateSpec(model_configs=[model_config()]))
    """
    return _utils.ModelConfig(
        botorch_model_class=model_class,
        mll_class=PreferentialMarginalLogLikelihood,
        **options,
    )


# Ax fits only the model types that it has been told of.
@_utils.fit_botorch_model.register(PreferentialGP)
def _fit(
    model: PreferentialGP, mll_class: type, mll_options: dict[str, Any] | None = None
) -> None:
    fit_gpytorch_mll(
        mll_class(likelihood=model.likelihood, model=model, **(mll_options or {}))
    )
