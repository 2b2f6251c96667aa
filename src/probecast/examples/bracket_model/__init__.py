"""A synthetic bracket that starts from its CAD model."""
