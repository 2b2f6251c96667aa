"""Random fields, copulas and intervals: arrays in, arrays out."""
