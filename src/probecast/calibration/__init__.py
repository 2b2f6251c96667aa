"""Ways from calibration data to an instrument."""
