"""Fits, filters and sampling patterns: arrays in, arrays out."""
