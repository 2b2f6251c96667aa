"""Make an instrument file from calibration data."""
