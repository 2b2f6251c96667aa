"""First-order propagation of the sources' covariances (JCGM 100, 5.2; JCGM 102)."""

from probecast.methods.linear.method import evaluate

__all__ = ["evaluate"]
