"""Height maps and clouds, as microscopes save them."""
