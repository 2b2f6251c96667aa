"""Test a stated uncertainty."""
