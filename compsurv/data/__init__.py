"""Lifetime data: the validated rows, the file reader and the bundled samples."""

from compsurv.data.lifetimes import DataError, Lifetimes

__all__ = ["DataError", "Lifetimes"]
