"""Upgrades what earlier releases stored: pickled models and populations, and state dicts.

| stored | format | what changed from the one before |
|---|---|---|
| state dict, pickled model | 2 | Has a `mean_module`. A conditional GP has one `projection`. |
| pickled model | 3 | Rows know their answer. The likelihood's parameters are one object. |
| population | 2 | The same object. It may have a prior mean, and fixed parameters. |

`_moved.py` finds the classes that old pickles name. Their `__setstate__` then comes here.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from botorch.exceptions import UnsupportedError
from gpytorch.kernels import Kernel, ScaleKernel
from torch import Tensor
from torch.nn import Parameter

from botorch_skewpref._utils import Indices
from botorch_skewpref.inference import (
    THRESHOLD,
    DifferenceOperator,
    LikelihoodParameters,
    spread_over_points,
)
from botorch_skewpref.models._gp_prior import BowlMean
from botorch_skewpref.models._hierarchical import PersonPrior

PICKLED_MODEL_FORMAT = 3
POPULATION_FORMAT = 2
_PAIRWISE_GP_KEYS = ("DT", "covar_module.outputscale_prior.a")

State = dict[str, Any]


def upgrade_model(state: State) -> State:
    """The attributes of a pickled `PreferentialGP`, in the present format."""
    state = dict(state)
    if _checked_format(state.pop("_format", 2), PICKLED_MODEL_FORMAT, "model") < 3:
        state["_warm_starts"] = state.pop("_solvers")
        state["_inverse_hessian"] = state.pop("_curvature")
        if "mean_module" not in state["_modules"]:  # Format 1.
            mean = state["_modules"]["mean_module"] = BowlMean()
            mean.knows_inputs = state.get("_answers") is not None
    return state


def upgrade_model_state(state: State) -> State:
    """The fields of a pickled `ModelState`, in the present format."""
    state = dict(state)
    if "likelihood" not in state:
        state["likelihood"] = LikelihoodParameters(state.pop("noise"), state.pop("jnd"))
        state["warm_starts"] = state.pop("solvers")
        for derived in ("rows", "ways"):
            state.pop(derived, None)
    return state


def upgrade_conditional_gp(state: State) -> State:
    """The attributes of a pickled `ConditionalGP`, in the present format."""
    buffers = state["_buffers"]
    if "whitener" not in buffers:
        return state
    _join_projection(buffers, "")
    buffers["threshold"] = None
    return {**state, "mean": None}


def upgrade_hallucinated_gp(state: State) -> State:
    """The attributes of a pickled `HallucinatedGP`, in the present format."""
    if "_datapoints" in state:
        return state
    inputs = state["train_inputs"]  # Format 1 kept the datapoints only there.
    return {**state, "_datapoints": None if inputs is None else inputs[0]}


def upgrade_population(state: State) -> State:
    """The attributes of a pickled `Population`, in the present format."""
    state = dict(state)
    if _checked_format(state["_format"], POPULATION_FORMAT, "population") < 2:
        shared = state["_shared"] = state.pop("_frame")
        fields = shared.__dict__
        shared.likelihood = LikelihoodParameters(fields.pop("noise"), fields.pop("jnd"))
    return {**state, "_format": POPULATION_FORMAT}


def upgrade_state_dict(model: Any, state_dict: State, prefix: str) -> None:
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
        _adopt_batched_scale(model.covar_module, state_dict, prefix + "covar_module.")


def _adopt_batched_scale(kernel: Kernel, state_dict: State, prefix: str) -> None:
    """Reshape a kernel for format 1, whose default had an output scale for each batch."""
    stored = state_dict.get(prefix + "raw_outputscale")
    if stored is None or not isinstance(kernel, ScaleKernel) or kernel.raw_outputscale.ndim:
        return
    if stored.shape == kernel.base_kernel.batch_shape:
        scale = kernel.raw_outputscale
        kernel.raw_outputscale = Parameter(scale.expand(stored.shape).clone(), scale.requires_grad)


def upgrade_conditional_gp_state_dict(gp: Any, state_dict: State, prefix: str) -> None:
    """Bring a `ConditionalGP`'s part of a state dict into the present format, in place."""
    if prefix + "whitener" in state_dict and hasattr(gp.kernel, "kernel"):
        _adopt_batched_scale(gp.kernel.kernel, state_dict, prefix + "kernel.kernel.")
    _join_projection(state_dict, prefix)


def _join_projection(tensors: State, prefix: str) -> None:
    """Format 1 kept the two factors of the projection apart."""
    if prefix + "whitener" in tensors:
        pairs = tensors.pop(prefix + "pairs")
        whitener = tensors.pop(prefix + "whitener")
        n = tensors[prefix + "points"].shape[-2]
        tensors[prefix + "projection"] = spread_over_points(pairs, whitener, n)


class RowsOfFormat2:
    """Unpickles as a `DifferenceOperator`. Formats 1 and 2 did not store each row's answer."""

    def __new__(  # type: ignore[misc]
        cls, points: Indices, noise_ids: Indices, tied: np.ndarray, implied: np.ndarray
    ) -> DifferenceOperator:
        # The labels rise from answer to answer, so a row starts one if both of its own are new.
        newest = noise_ids.max(-1, initial=-1)
        on_threshold = (noise_ids == THRESHOLD).any(-1)
        oldest = np.where(on_threshold, newest, noise_ids.min(-1, initial=2**62))
        newest_before = np.maximum.accumulate(np.concatenate([[-1], newest]))[:-1]
        answer_ids = np.cumsum(oldest > newest_before) - 1
        return DifferenceOperator(points, noise_ids, tied, implied, answer_ids)


class PersonPriorOfFormat1:
    """Unpickles as a `PersonPrior`. Format 1 had a field for each parameter of the likelihood."""

    def __new__(  # type: ignore[misc]
        cls,
        mean: Tensor,
        covariance: Tensor,
        own_variance: float,
        noise: float,
        jnd: float,
        agreement_sd: float,
    ) -> PersonPrior:
        likelihood = LikelihoodParameters(noise, jnd)
        return PersonPrior(mean, covariance, own_variance, likelihood, agreement_sd)


def _checked_format(found: int, newest: int, what: str) -> int:
    if found > newest:
        raise UnsupportedError(f"This {what} is of a newer format. Upgrade botorch_skewpref.")
    return found
