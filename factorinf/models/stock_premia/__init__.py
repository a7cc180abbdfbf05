"""Risk premia from individual stocks, without the bias from noise in their betas."""

from .model import StockPremia
from .results import StockPremiaResults

__all__ = ["StockPremia", "StockPremiaResults"]
