"""What a study has learnt: recommendations, rankings, panels and their plots."""

from botorch_skewpref.study._reports._confidence import ConfidenceReport, confidence_report
from botorch_skewpref.study._reports._panel import Panel, PanelReport
from botorch_skewpref.study._reports._report import RankedOption, Report, ReportRequest
from botorch_skewpref.study._reports._warnings import unknown_person_warnings

__all__ = [
    "ConfidenceReport",
    "Panel",
    "PanelReport",
    "RankedOption",
    "Report",
    "ReportRequest",
    "confidence_report",
    "unknown_person_warnings",
]
