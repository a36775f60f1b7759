"""The layers, and a law with values: its functions, samples and properties."""

from compsurv.distributions.distribution import Distribution
from compsurv.distributions.structure import Structure

__all__ = ["Distribution", "Structure"]
