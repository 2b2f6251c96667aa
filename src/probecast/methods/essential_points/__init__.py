"""Budgets from the MPE formula, on a few essential points (Wojtyła et al. 2023)."""
