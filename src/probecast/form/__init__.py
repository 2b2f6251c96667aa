"""The form of real surfaces: its estimate from a scan, and true surfaces drawn from a form model."""
