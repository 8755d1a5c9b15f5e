"""The likelihood: Gaussian noise on each perceived utility, and a threshold for ties."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import torch
from botorch.exceptions import InputDataError
from gpytorch.likelihoods import Likelihood
from torch import Tensor
from torch.distributions import Normal

from botorch_skewpref.inference import LikelihoodParameters
from botorch_skewpref.models._gp_prior import confidence_prior, normal_prior

_NOISE_SD_MEDIAN = 0.4
_NOISE_SD_LOG_SD = 1.0
_JND_MEDIAN = 0.2
_JND_LOG_SD = 1.0


class DuelLikelihood(Likelihood):
    """A probit likelihood: each option shown is perceived as its utility plus Gaussian noise.

    The noise is drawn independently for each answer. Options tie if their perceived utilities
    differ by less than the just-noticeable difference (jnd). Once a model has a `confidence`, this
    also holds `raw_confidence`, the learnt parameters of how confidence depends on the perceived
    difference.

    Args:
        noise: The variance of the noise, as a number or `batch x 1`. Fixed if given, and otherwise
            learnt.
        jnd: The just-noticeable difference, as a number or `batch x 1`. Fixed if given. Otherwise
            it is 0 until the model has a tie, and learnt from then on.
        batch_shape: The batch shape of both.

    Raises:
        InputDataError: If `noise` or `jnd` is not positive and finite.

    Example:
        >>> nearly_noise_free = DuelLikelihood(noise=1e-4)
        >>> model = SkewPreferentialGP(X, comparisons, likelihood=nearly_noise_free)
    """

    raw_noise: torch.nn.Parameter
    raw_jnd: torch.nn.Parameter
    raw_confidence: torch.nn.Parameter

    def __init__(
        self,
        noise: float | Tensor | None = None,
        jnd: float | Tensor | None = None,
        batch_shape: torch.Size = torch.Size(),
    ) -> None:
        super().__init__()
        self._fixed_jnd = jnd is not None
        for name, value, median, log_sd in (
            ("noise", noise, _NOISE_SD_MEDIAN**2, 2 * _NOISE_SD_LOG_SD),
            ("jnd", jnd, _JND_MEDIAN, _JND_LOG_SD),
        ):
            raw = f"raw_{name}"
            zeros = torch.zeros(*batch_shape, 1, dtype=torch.float64)
            self.register_parameter(raw, torch.nn.Parameter(zeros, value is None))
            setattr(self, name, median if value is None else value)
            if value is None:
                self.register_prior(
                    f"{name}_prior",
                    normal_prior(math.log(median), log_sd),
                    partial(_get, raw),
                    partial(_set, raw),
                )

    @property
    def noise(self) -> Tensor:
        """The `batch x 1` noise variance of one perceived utility.

        Setting it to anything but positive, finite values raises `InputDataError`.
        """
        return self.raw_noise.exp()

    @noise.setter
    def noise(self, value: float | Tensor) -> None:
        self._assign("noise", value)

    @property
    def jnd(self) -> Tensor:
        """The `batch x 1` just-noticeable difference. `model.jnd` is the value in use.

        Setting it to anything but positive, finite values raises `InputDataError`.
        """
        return self.raw_jnd.exp()

    @jnd.setter
    def jnd(self, value: float | Tensor) -> None:
        self._assign("jnd", value)

    def _centre_on(self, medians: LikelihoodParameters[float], log_sd: float) -> DuelLikelihood:
        """Move the values, and their priors' medians, to those of a population."""
        for name, median in (("noise", medians.noise), ("jnd", medians.jnd)):
            self._assign(name, median)
            if prior := getattr(self, f"{name}_prior", None):
                prior.loc.fill_(math.log(median))
                prior.scale.fill_(log_sd)
        return self

    def _register_confidence(self) -> None:
        """Add the parameters of confidence, on demand, as they slow down every fit."""
        if hasattr(self, "raw_confidence"):
            return
        prior = confidence_prior().to(self.raw_noise.device)
        start = prior.loc.expand(*self.raw_noise.shape[:-1], -1).clone()
        self.register_parameter("raw_confidence", torch.nn.Parameter(start))
        getter = partial(_get, "raw_confidence")
        self.register_prior("confidence_prior", prior, getter, partial(_set, "raw_confidence"))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        # The state dict may have the parameters of confidence and this module not, or the reverse.
        if prefix + "raw_confidence" in state_dict:
            self._register_confidence()
        elif prefix + "raw_noise" in state_dict:
            own = self.state_dict(prefix=prefix)
            state_dict.update({key: own[key] for key in own if "confidence" in key[len(prefix) :]})
        super()._load_from_state_dict(state_dict, prefix, *args)

    def _fixed_values(self) -> dict[str, float]:
        """By name, the parameters that a model which is not batched does not learn."""
        is_fixed = {"noise": not self.raw_noise.requires_grad, "jnd": self._fixed_jnd}
        return {name: getattr(self, name).item() for name, fixed in is_fixed.items() if fixed}

    def forward(self, function_samples: Tensor, *args: Any, **kwargs: Any) -> Normal:
        """Compute the distribution of the perceived utilities.

        Args:
            function_samples: `batch x n` utilities.
            *args: Ignored.
            **kwargs: Ignored.

        Returns:
            `batch x n` independent normals about them, of variance `noise`.
        """
        return Normal(function_samples, self.noise.sqrt())

    def _assign(self, name: str, value: float | Tensor) -> None:
        value = torch.as_tensor(value, dtype=torch.float64).detach()
        if not (value.isfinite() & (value > 0)).all():
            raise InputDataError(f"`{name}` must be positive and finite: {value.tolist()}.")
        self.initialize(**{f"raw_{name}": value.log()})


def _get(name: str, likelihood: DuelLikelihood) -> Tensor:
    return getattr(likelihood, name)


def _set(name: str, likelihood: DuelLikelihood, value: Tensor) -> None:
    likelihood.initialize(**{name: value})
