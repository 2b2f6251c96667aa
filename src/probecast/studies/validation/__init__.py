"""Tests of a stated uncertainty (ISO/TS 15530-4), and the substitution method (ISO 15530-3)."""
