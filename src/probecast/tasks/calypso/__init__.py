"""CALYPSO's tables of results as a task."""
