"""New factors, judged against many controls."""

from .model import double_selection
from .results import DoubleSelectionResults

__all__ = ["DoubleSelectionResults", "double_selection"]
