"""One module a command, with a function `command` whose docstring is its help. A package is a group."""
