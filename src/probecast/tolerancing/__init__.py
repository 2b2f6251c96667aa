"""Features, datum frames, characteristics and their evaluation."""
