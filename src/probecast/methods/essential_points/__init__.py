"""Budgets from the MPE formula, on a few essential points (Wojtyła et al. 2023)."""

from probecast.methods.essential_points.method import evaluate

__all__ = ["evaluate"]
