"""The linear stochastic discount factor."""

from .model import LinearSDF
from .results import LinearSDFResults

__all__ = ["LinearSDF", "LinearSDFResults"]
