"""The models in Ax's modular BoTorch generator, in place of `PairwiseGP`."""

from __future__ import annotations

import inspect
from functools import wraps
from typing import Any

from botorch.acquisition.input_constructors import (
    ACQF_INPUT_CONSTRUCTOR_REGISTRY,
    get_acqf_input_constructor,
)
from botorch.acquisition.preference import AnalyticExpectedUtilityOfBestOption
from botorch.exceptions import UnsupportedError

from botorch_skewpref._utils import require
from botorch_skewpref.models import (
    DuelTSPreferentialGP,
    EPPreferentialGP,
    LaplacePreferentialGP,
    PreferentialGP,
    PreferentialMarginalLogLikelihood,
    SkewPreferentialGP,
)

__all__ = ["surrogate_spec"]

_utils = require("ax.generators.torch.botorch_modular.utils", extra="ax")
_surrogate = require("ax.generators.torch.botorch_modular.surrogate", extra="ax")
_METRIC = require("ax.utils.common.constants", extra="ax").Keys.PAIRWISE_PREFERENCE_QUERY.value
_registry = require("ax.storage.botorch_modular_registry", extra="ax")
_construct_eubo_inputs = get_acqf_input_constructor(AnalyticExpectedUtilityOfBestOption)


@wraps(_construct_eubo_inputs)
def _construct_eubo_inputs_unwrapped(*args: Any, **kwargs: Any) -> dict[str, Any]:
    """Ax wraps a named metric's model in a list, which analytic EUBO cannot read."""
    inputs = _construct_eubo_inputs(*args, **kwargs)
    members = getattr(inputs["pref_model"], "models", [])
    if len(members) == 1 and isinstance(members[0], PreferentialGP):
        inputs["pref_model"] = members[0]
    return inputs


# On import, so that a process which only loads an experiment finds the classes too.
ACQF_INPUT_CONSTRUCTOR_REGISTRY[AnalyticExpectedUtilityOfBestOption] = (
    _construct_eubo_inputs_unwrapped
)
_registry.register_mll(PreferentialMarginalLogLikelihood)
for _class in (SkewPreferentialGP, EPPreferentialGP, LaplacePreferentialGP, DuelTSPreferentialGP):
    _registry.register_model(_class)


def surrogate_spec(model_class: type[PreferentialGP] = SkewPreferentialGP, **options: Any) -> Any:
    """Make Ax use a preferential model for its pairwise metric. It needs the `ax` extra.

    The specification names the metric, because Ax ignores `model_configs` for pairwise data, and
    would silently fit `PairwiseGP`.

    Args:
        model_class: `SkewPreferentialGP`, or another subclass of `PreferentialGP`.
        **options: Further arguments of Ax's `ModelConfig`.

    Returns:
        A `SurrogateSpec`, which leaves other metrics to Ax's defaults.

    Raises:
        UnsupportedError: If `model_class` is not a concrete subclass of `PreferentialGP`.
        TypeError: If `ModelConfig` does not take one of `options`.

    Example:
        >>> from ax.generators.torch.botorch_modular.generator import BoTorchGenerator
        >>> generator = BoTorchGenerator(surrogate_spec=surrogate_spec())
    """
    is_ours = isinstance(model_class, type) and issubclass(model_class, PreferentialGP)
    if not is_ours or inspect.isabstract(model_class):
        given = getattr(model_class, "__name__", f"an instance of {type(model_class).__name__}")
        raise UnsupportedError(
            "`model_class` must be SkewPreferentialGP or another concrete subclass of "
            f"PreferentialGP, not {given}."
        )
    _registry.register_model(model_class)
    config = _utils.ModelConfig(
        botorch_model_class=model_class, mll_class=PreferentialMarginalLogLikelihood, **options
    )
    return _surrogate.SurrogateSpec(metric_to_model_configs={_METRIC: [config]})
