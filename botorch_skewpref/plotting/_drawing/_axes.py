"""What the plots share."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import torch
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from torch import Tensor

from botorch_skewpref.models._posterior import quantile


def given_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    return ax


def band(means: Tensor, variance: Tensor) -> Tensor:
    """The `3 x n` mean and 95% limits of mixtures of `n x M` means and `n` variances."""
    sd = variance.clamp_min(1e-14).sqrt()
    return torch.stack([means.mean(-1), *(quantile(means, sd, p) for p in (0.025, 0.975))]).cpu()


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis 0.02, 0.05, 0.1, or only at powers of ten if it is long."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
