"""Distributions, intervals and tests. Arrays in, arrays out."""
