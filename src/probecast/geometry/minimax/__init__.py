"""Minimum-zone, maximum-inscribed and minimum-circumscribed fits. `refine` is the way in.

From the inside out:

- `exchange` solves one minimax problem whose levels are linear in the unknowns.
- `model` makes that problem from the points and an element, and `curvature` gives its second-order terms.
- `descent` repeats those steps until it reaches a local optimum, and `search` compares local optima.
- `batch` does so for each run, on the extreme points of a large cloud.

A contact is a point that touches the element or its zone. Its weight is its Lagrange multiplier.
"""
