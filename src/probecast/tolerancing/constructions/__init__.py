"""Features that every run derives anew from other features."""
