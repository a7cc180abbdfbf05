"""Identification-robust confidence sets, and the exact tests that they invert."""

from .build import build_set
from .confidence import ConfidenceSet
from .exact import exact_test, rank_f_test, rank_test
from .hypothesis import Pricing

__all__ = ["ConfidenceSet", "Pricing", "build_set", "exact_test", "rank_f_test", "rank_test"]
