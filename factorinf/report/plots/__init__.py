"""Figures for a paper. Each takes ``ax=``, returns the Axes and reads in greyscale."""

from .estimates import plot_measures, plot_premia, plot_sets
from .paths import plot_paths
from .pricing import plot_pricing
from .region import plot_region

__all__ = ["plot_measures", "plot_paths", "plot_premia", "plot_pricing", "plot_region", "plot_sets"]
