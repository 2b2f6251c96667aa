"""The 3D microscope: correlated height errors, and the errors that do not average out."""
