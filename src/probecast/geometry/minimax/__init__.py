"""Minimum-zone, maximum-inscribed and minimum-circumscribed fits. `refine` is the way in."""
