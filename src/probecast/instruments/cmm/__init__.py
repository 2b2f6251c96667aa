"""The tactile coordinate measuring machine."""
