"""From a space's points to what a model's kernel sees."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor

from botorch_skewpref._kernels import UnitCubeTransform
from botorch_skewpref._spaces._axes import Axis, Positions

# Two categories then lie about as far apart as two random values of a number.
_ONE_HOT = 1 / 3


class Features(UnitCubeTransform):
    """Scales numbers to the unit interval, and spreads each category over indicators."""

    transform_on_train = transform_on_eval = transform_on_fantasize = True
    source: Tensor
    level: Tensor
    log: Tensor
    ends: Tensor
    # Added before a logarithm is taken. It is no buffer, as state dicts of format 1 lack it.
    shift: Tensor | float = 0.0

    def __init__(self, axes: Sequence[Axis], bounds: Tensor) -> None:
        super().__init__()
        columns = [
            (j, level)
            for j, axis in enumerate(axes)
            for level in (range(len(axis.values)) if isinstance(axis, Positions) else [-1])
        ]
        source, level = torch.tensor(columns).T.clone()
        self.shift = bounds.new_tensor([axis.log_shift or 0.0 for axis in axes])
        self.register_buffer("source", source)
        self.register_buffer("level", level)
        self.register_buffer("log", torch.tensor([axis.log_shift is not None for axis in axes]))
        self.register_buffer("ends", self._take_logs(bounds))

    @property
    def num_parameters(self) -> int:
        return len(self.log)

    @property
    def numeric(self) -> Tensor:
        return self.level < 0

    def transform(self, X: Tensor) -> Tensor:
        low, high = self.ends
        unit = (self._take_logs(X) - low) / (high - low).where(high > low, 1)
        indicators = _ONE_HOT * (X[..., self.source].round() == self.level).to(X)
        return unit[..., self.source].where(self.level < 0, indicators)

    def _take_logs(self, X: Tensor) -> Tensor:
        return (X + self.shift).where(self.log, 1).log().where(self.log, X)


_Features = Features  # Its name in pickles of format 1.
