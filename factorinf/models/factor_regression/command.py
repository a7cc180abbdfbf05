"""Factor regressions as a choice of the command's ``--model``."""

from ...inference.lags import LAG_OPTIONS
from ..shared.command import MISSING, Command
from .model import FactorRegression

COMMAND = Command(
    "factor-regression", FactorRegression.from_formula, [MISSING], ["cov_type", *LAG_OPTIONS]
)
