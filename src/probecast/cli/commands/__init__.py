"""The commands, by topic. A function's docstring is its help. Each imports its part of `api` only when it runs."""
