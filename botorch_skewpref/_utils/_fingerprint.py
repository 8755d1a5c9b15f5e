"""Notices any change to a module, however it was made."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import numpy as np
from gpytorch.priors import Prior
from torch import Tensor
from torch.nn import Module

from botorch_skewpref._utils._autograd import in_function_transform, plain_tensors

_SETTINGS = (bool, int, float, str, type(None))
# Module's own bookkeeping, the training flag included, does not change a prediction.
_BOOKKEEPING = frozenset(vars(Module()))
_MAX_NUMEL_AS_LIST = 64


def fingerprint(root: Module) -> list[Any]:
    """The identity, parameters, buffers and plain settings of the modules under `root`.

    GPyTorch writes to `.data`, which no hook sees, so values are compared. The root's own
    settings are left to its class.
    """
    tokens: list[Any] = []
    modules = [root]
    with plain_tensors() if in_function_transform() else nullcontext():
        for module in modules:
            values = [*module._parameters.values(), *module._buffers.values()]
            if module is not root:
                values += [
                    value for name, value in vars(module).items() if name not in _BOOKKEEPING
                ]
            tokens.append(id(module))
            tokens += [value if type(value) in _SETTINGS else _token(value) for value in values]
            # Priors shape a fit, and no prediction.
            children = module._modules.values()
            modules += [m for m in children if m is not None and not isinstance(m, Prior)]
    return tokens


def _token(value: Any) -> Any:
    if isinstance(value, _SETTINGS):
        return value
    if isinstance(value, Tensor) and value.numel() <= _MAX_NUMEL_AS_LIST:
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_token(item) for item in value]
    if isinstance(value, Tensor | np.ndarray):
        array = value.numpy(force=True) if isinstance(value, Tensor) else value
        return array.shape, array.tobytes()
    return id(value)
