"""Calibration of a mechanism on an artefact whose poses are unknown (Takamasu et al. 2008)."""
