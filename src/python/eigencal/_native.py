"""Users' compiled code, cached since 0.1.0, finds the C++ kernels under this very path."""

from eigencal.native import cpp as core

__all__ = ["core"]
