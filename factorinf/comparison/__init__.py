"""Tests of whether one model is better than another, by R2, HJ distance or Sharpe ratio."""

from .comparison_table import ComparisonTable, compare_models
from .one_against_many import multiple_test
from .result import Comparison
from .scan import scan
from .sharpe import sharpe_test
from .two_models import compare, nested_test, nonnested_test, sequential_test

__all__ = [
    "Comparison",
    "ComparisonTable",
    "compare",
    "compare_models",
    "multiple_test",
    "nested_test",
    "nonnested_test",
    "scan",
    "sequential_test",
    "sharpe_test",
]
