"""The Bayesian two-pass regression, and Bayesian factor selection."""

from .posterior import PosteriorResults
from .selection import bayes_select
from .selection_results import BayesSelectionResults

__all__ = ["BayesSelectionResults", "PosteriorResults", "bayes_select"]
