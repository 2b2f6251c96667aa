"""QIF models and plans: their annotations, and the boundary of their part."""
