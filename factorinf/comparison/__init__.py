"""Is one model really better than another? Written once for R2 and for the HJ distance."""

from .all_pairs import ComparisonTable, compare_models
from .multiple import multiple_test
from .pairwise import compare, nested_test, nonnested_test, sequential_test
from .result import Comparison
from .scan import scan
from .sharpe import sharpe_test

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
