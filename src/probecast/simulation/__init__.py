"""Simulated measurements: blocks of runs, their random streams, the stopping rule, and where they run."""
