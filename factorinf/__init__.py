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
from .comparison.screening import ScreeningResults, screen_factors
from .core.distributions.weighted_chi2 import chi2mix_cdf, chi2mix_sf
from .core.sets.interval_set import IntervalSet
from .data.files import read_french, read_table
from .data.inputs.join import align
from .errors import FactorinfWarning, UnavailableError
from .inference.bootstrap import BootstrapResults
from .inference.diagnosis import Diagnosis
from .inference.sets.confidence import ConfidenceSet
from .models.apt import APT, APTResults
from .models.bayes import BayesSelectionResults, PosteriorResults, bayes_select
from .models.double_selection import DoubleSelectionResults, double_selection
from .models.factor_regression import FactorRegression, FactorRegressionResults
from .models.fama_macbeth import FamaMacBeth, FamaMacBethResults, rolling_betas
from .models.gmm import GMM, GMMResults
from .models.sdf import LinearSDF, LinearSDFResults
from .models.stock_premia import StockPremia, StockPremiaResults
from .models.three_pass import ThreePass, ThreePassResults
from .models.tradable_premia import TradablePremiaResults, tradable_premia
from .models.twopass import TwoPass, TwoPassResults
from .report.hypothesis import HypothesisTest
from .report.markup import Latex
from .report.summary import Summary
from .report.table import Table
from .simulation.montecarlo import MonteCarloResults, monte_carlo
from .simulation.power import PowerCurve, power_curve
from .simulation.simulate import simulate
from .tables.alpha_table import alpha_table
from .tables.models import table
from .tables.spanning import SpanningTable, spanning
from .tables.subperiods import SubperiodTable, subperiods
from .version import __version__

# Each model from a formula, as in ``fi.twopass("returns ~ mkt", data)``.
twopass = TwoPass.from_formula
sdf = LinearSDF.from_formula
apt = APT.from_formula
factor_regression = FactorRegression.from_formula
fama_macbeth = FamaMacBeth.from_formula
stock_premia = StockPremia.from_formula
gmm = GMM.from_formula
three_pass = ThreePass.from_formula

__all__ = [
    "APT",
    "GMM",
    "APTResults",
    "BayesSelectionResults",
    "BootstrapResults",
    "Comparison",
    "ComparisonTable",
    "ConfidenceSet",
    "Diagnosis",
    "DoubleSelectionResults",
    "FactorRegression",
    "FactorRegressionResults",
    "FactorinfWarning",
    "FamaMacBeth",
    "FamaMacBethResults",
    "GMMResults",
    "HypothesisTest",
    "IntervalSet",
    "Latex",
    "LinearSDF",
    "LinearSDFResults",
    "MonteCarloResults",
    "PosteriorResults",
    "PowerCurve",
    "ScreeningResults",
    "SpanningTable",
    "StockPremia",
    "StockPremiaResults",
    "SubperiodTable",
    "Summary",
    "Table",
    "ThreePass",
    "ThreePassResults",
    "TradablePremiaResults",
    "TwoPass",
    "TwoPassResults",
    "UnavailableError",
    "__version__",
    "align",
    "alpha_table",
    "apt",
    "bayes_select",
    "chi2mix_cdf",
    "chi2mix_sf",
    "compare",
    "compare_models",
    "comparison",
    "datasets",
    "double_selection",
    "factor_regression",
    "fama_macbeth",
    "gmm",
    "monte_carlo",
    "multiple_test",
    "nested_test",
    "nonnested_test",
    "power_curve",
    "read_french",
    "read_table",
    "rolling_betas",
    "scan",
    "screen_factors",
    "sdf",
    "sequential_test",
    "sharpe_test",
    "simulate",
    "spanning",
    "stock_premia",
    "subperiods",
    "table",
    "three_pass",
    "tradable_premia",
    "twopass",
]
