"""A task on a CAD model: its faces give the features, and its geometry the nominals."""
