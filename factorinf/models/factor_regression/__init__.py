"""Time-series regressions of returns on factors."""

from .model import FactorRegression
from .results import FactorRegressionResults

__all__ = ["FactorRegression", "FactorRegressionResults"]
