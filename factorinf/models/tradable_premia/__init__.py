"""Tradable factor risk premia."""

from .model import tradable_premia
from .results import TradablePremiaResults

__all__ = ["TradablePremiaResults", "tradable_premia"]
