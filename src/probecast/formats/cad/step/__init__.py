"""STEP models (ISO 10303), read from their entities with no CAD kernel."""
