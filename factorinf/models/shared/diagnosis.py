"""The checks of a result that a referee would ask for."""

from __future__ import annotations

import pandas as pd

from ...aliases import Names
from ...errors import checked_options
from ...inference.diagnosis import Diagnosis, diagnose, placebo_table
from ...inference.estimate import PricingEstimate
from .results import AssetResults


class WithDiagnosis(AssetResults):
    """Results of a model that minimises pricing errors, with ``diagnose`` and ``placebo``."""

    _estimate: PricingEstimate

    @checked_options
    def diagnose(self, alpha: float = 0.05, *, traded: Names = None) -> Diagnosis:
        """Return six checks of this result, each with its finding and what to do next.

        They ask whether the estimates are identified, the model is rejected, traded factors earn
        their means, serial dependence changes the errors, noise would fit as well as a factor, and
        one period or asset carries the result. Nothing is random, so there is no seed.

        Parameters
        ----------
        alpha : float
            The level of the tests. The checks of serial dependence and of influence have fixed
            rules, which were set by simulation.
        traded : str or list of str, optional
            The factors that are excess or long-short returns, in the assets' units; ``[]`` for
            none. By default they are guessed from their names and values, and the report says so.
        """
        source = self._serial_source()
        assert source is not None
        return diagnose(self._estimate, self._method, source, alpha, traded)

    def placebo(self) -> pd.DataFrame:
        """Return, for each factor, the R2 that noise would give in its place.

        The noise is the factor itself, shifted round in time by 1 to T - 1 periods. This shows how
        little a high R2 can mean. It is no test of whether a factor is priced. For an SDF, R2 is
        the share of the squared HJ distance that the factors remove.

        Returns
        -------
        DataFrame
            ``rsquared_without`` is R2 without the factor. ``noise_median`` and ``noise_95`` are the
            median and the 95th percentile of R2 over the shifts. ``share`` is the share of the T
            fits, the real one included, that are at least as good as the real one. A shift that
            leaves the regressors collinear is not counted.
        """
        return placebo_table(self._estimate)
