"""The demos. Each is a package here, with its data files. `registry` lists them."""

DEFAULT_DEMO = "housing"
