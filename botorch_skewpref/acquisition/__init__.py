"""Acquisition functions of a duel, for skew and for Gaussian posteriors."""

from botorch_skewpref.acquisition._base import DuelAcquisitionFunction
from botorch_skewpref.acquisition._improvement import (
    BivariateExpectedImprovement,
    DuelUpperConfidenceBound,
    ExpectedUtilityOfBestOption,
    LogBivariateExpectedImprovement,
)
from botorch_skewpref.acquisition._information import (
    DuelMutualInformation,
    ExpectedImprovementInformationGain,
    LogMaximallyUncertainChallenge,
    MaximallyUncertainChallenge,
)
from botorch_skewpref.acquisition._peak import PeakVarianceReduction

__all__ = [
    "BivariateExpectedImprovement",
    "DuelAcquisitionFunction",
    "DuelMutualInformation",
    "DuelUpperConfidenceBound",
    "ExpectedImprovementInformationGain",
    "ExpectedUtilityOfBestOption",
    "LogBivariateExpectedImprovement",
    "LogMaximallyUncertainChallenge",
    "MaximallyUncertainChallenge",
    "PeakVarianceReduction",
]
