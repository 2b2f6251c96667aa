"""Finding things in images. Positions are (column, row), with the top left pixel centred on (0, 0)."""
