"""Height maps and clouds: their grids, regions and texture. Arrays in, arrays out."""
