"""Inference in linear asset-pricing models that stays valid when the model is wrong or its
factors are weak.

The public names are those in ``__all__`` here, in :mod:`factorinf.comparison` and in
:mod:`factorinf.datasets`. Everything else is internal.
"""

from . import comparison, datasets
from .comparison import (
    Comparison,
    ComparisonTable,
    compare,
    compare_models,
    multiple_test,
    nested_test,
    nonnested_test,
    scan,
    sequential_test,
    sharpe_test,
)
from .core.chi2mix import chi2mix_cdf, chi2mix_sf
from .core.intervals import IntervalSet
from .data.align import align
from .data.readers import read_french, read_table
from .errors import FactorinfWarning, UnavailableError
from .models.apt import APT, APTResults
from .models.bootstrap import BootstrapResults
from .models.panel import FamaMacBeth, FamaMacBethResults, rolling_betas
from .models.regression import FactorRegression, FactorRegressionResults
from .models.sdf import LinearSDF, LinearSDFResults
from .models.sets import ConfidenceSet
from .models.tradable import TradablePremiaResults, tradable_premia
from .models.twopass import TwoPass, TwoPassResults
from .report.hypothesis import HypothesisTest
from .report.summary import Summary
from .report.table import Table
from .studies.montecarlo import MonteCarloResults, monte_carlo
from .studies.screening import ScreeningResults, screen_factors
from .studies.simulate import simulate
from .studies.subperiods import SubperiodTable, subperiods
from .studies.table import table
from .version import __version__

twopass = TwoPass.from_formula
sdf = LinearSDF.from_formula
apt = APT.from_formula
factor_regression = FactorRegression.from_formula
fama_macbeth = FamaMacBeth.from_formula

__all__ = [
    "APT",
    "APTResults",
    "BootstrapResults",
    "Comparison",
    "ComparisonTable",
    "ConfidenceSet",
    "FactorRegression",
    "FactorRegressionResults",
    "FactorinfWarning",
    "FamaMacBeth",
    "FamaMacBethResults",
    "HypothesisTest",
    "IntervalSet",
    "LinearSDF",
    "LinearSDFResults",
    "MonteCarloResults",
    "ScreeningResults",
    "SubperiodTable",
    "Summary",
    "Table",
    "TradablePremiaResults",
    "TwoPass",
    "TwoPassResults",
    "UnavailableError",
    "__version__",
    "align",
    "apt",
    "chi2mix_cdf",
    "chi2mix_sf",
    "compare",
    "compare_models",
    "comparison",
    "datasets",
    "factor_regression",
    "fama_macbeth",
    "monte_carlo",
    "multiple_test",
    "nested_test",
    "nonnested_test",
    "read_french",
    "read_table",
    "rolling_betas",
    "scan",
    "screen_factors",
    "sdf",
    "sequential_test",
    "sharpe_test",
    "simulate",
    "subperiods",
    "table",
    "tradable_premia",
    "twopass",
]
