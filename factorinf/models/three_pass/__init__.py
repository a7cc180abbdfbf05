"""The three-pass estimator."""

from .model import ThreePass
from .results import ThreePassResults

__all__ = ["ThreePass", "ThreePassResults"]
