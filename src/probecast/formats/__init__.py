"""Files in and out. Inside the program, all is float64 millimetres and radians."""
