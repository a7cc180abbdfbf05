"""The arbitrage pricing model, by Gaussian maximum likelihood."""

from .model import APT
from .results import APTResults

__all__ = ["APT", "APTResults"]
