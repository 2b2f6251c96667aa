"""Results as text and tables, for the terminal and for `print`."""
