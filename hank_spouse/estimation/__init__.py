"""Calibration and estimation. Neither knows a model."""
