"""Gaussian random fields and their variograms. Arrays in, arrays out."""
