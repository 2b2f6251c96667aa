"""The optical CMM: a calibrated camera, and the edges found in its images."""
