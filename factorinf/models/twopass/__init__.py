"""The two-pass cross-sectional regression."""

from .model import TwoPass
from .results import TwoPassResults

__all__ = ["TwoPass", "TwoPassResults"]
