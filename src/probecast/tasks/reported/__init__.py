"""Files that hold results and no points: the stand-ins on which the uncertainty of their values is predicted."""
