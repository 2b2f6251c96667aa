"""The characteristics, one family in a module. `registry` lists them."""
