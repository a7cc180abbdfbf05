"""Efficient GMM."""

from .model import GMM
from .results import GMMResults

__all__ = ["GMM", "GMMResults"]
