"""Opens state dicts and pickled models of earlier formats.

Format 1 had no `mean_module`. Format 2 has one.
"""

from __future__ import annotations

from typing import Any

from botorch.exceptions import UnsupportedError

from botorch_skewpref.models._gp_prior import BowlMean

_PAIRWISE_GP_KEYS = ("DT", "covar_module.outputscale_prior.a")


def upgrade_pickled_model(model: Any) -> None:
    """Give an unpickled model whatever its format lacked."""
    if "mean_module" not in model._modules:
        model.mean_module = BowlMean()
        model.mean_module.knows_inputs = model.dim is not None


def upgrade_state_dict(model: Any, state_dict: dict[str, Any], prefix: str) -> None:
    """Complete a model's part of a state dict in place, or say that it is not ours."""
    is_ours = prefix + "likelihood.raw_noise" in state_dict
    if not is_ours and any(prefix + key in state_dict for key in _PAIRWISE_GP_KEYS):
        raise UnsupportedError(
            "This state dict is a PairwiseGP's, whose kernel and scale mean something else. "
            "Build this model on that one's `datapoints` and `comparisons`, and fit it."
        )
    mean_prefix = prefix + "mean_module."
    is_format_1 = is_ours and not any(key.startswith(mean_prefix) for key in state_dict)
    if is_format_1:
        # The default mean of format 1 had no bowl. A mean of the user's own stays as it is.
        mean = BowlMean() if isinstance(model.mean_module, BowlMean) else model.mean_module
        state_dict.update(mean.state_dict(prefix=mean_prefix))
