"""The Quality Information Framework (ISO 23952), versions 3 and 2.1."""
