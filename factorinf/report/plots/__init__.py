"""Figures for a paper. Each takes ``ax=``, returns the Axes and reads in greyscale."""

from factorinf.report.plots.intervals import plot_measures, plot_premia, plot_sets
from factorinf.report.plots.paths import plot_paths
from factorinf.report.plots.pricing import plot_pricing
from factorinf.report.plots.region import plot_region

__all__ = ["plot_measures", "plot_paths", "plot_premia", "plot_pricing", "plot_region", "plot_sets"]
