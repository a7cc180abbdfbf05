"""Individual stocks: Fama-MacBeth regressions on a long panel, and rolling betas."""

from ..rolling_betas import rolling_betas
from .model import FamaMacBeth
from .results import FamaMacBethResults

__all__ = ["FamaMacBeth", "FamaMacBethResults", "rolling_betas"]
