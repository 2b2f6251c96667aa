"""Nominal surfaces: the faces of a CAD model, and where points lie on them."""
