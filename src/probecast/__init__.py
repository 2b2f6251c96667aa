"""Task-specific measurement uncertainty for coordinate metrology."""
