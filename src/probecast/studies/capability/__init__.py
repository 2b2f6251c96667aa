"""The capability of a measuring system and of a measurement process, following ISO 22514-7."""
