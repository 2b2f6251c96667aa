"""A QIF results file as a task, and the results written back into it."""
