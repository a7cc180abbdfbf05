"""Inference in linear asset-pricing models that stays valid when the model is wrong or its
factors are weak. The public names are those in ``__all__``; everything else is internal.
"""

from . import datasets
from .core.chi2mix import chi2mix_cdf, chi2mix_sf
from .core.intervals import IntervalSet
from .data.align import align
from .data.readers import read_french, read_table
from .errors import FactorinfWarning
from .models.apt import APT, APTResults
from .models.bootstrap import BootstrapResults
from .models.regression import FactorRegression, FactorRegressionResults
from .models.sdf import LinearSDF, LinearSDFResults
from .models.sets import ConfidenceSet
from .models.twopass import TwoPass, TwoPassResults
from .report.hypothesis import HypothesisTest
from .version import __version__

twopass = TwoPass.from_formula
sdf = LinearSDF.from_formula
apt = APT.from_formula
factor_regression = FactorRegression.from_formula
