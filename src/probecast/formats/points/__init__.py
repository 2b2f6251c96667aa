"""Point lists, from text files and spreadsheets."""
