"""Fits the radio model to a survey: what was measured, beside what was true."""

from shadow_localization.core.calibration.fit import Calibration, calibrate
from shadow_localization.core.calibration.survey import Ranges, Survey, Trials

__all__ = ["Calibration", "Ranges", "Survey", "Trials", "calibrate"]
