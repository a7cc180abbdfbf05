"""The p-values of a scan: do the candidates that a subset leaves out add anything?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.distributions.critical_values import hotelling_scale
from ..core.estimators.pricing_fit import Estimator
from ..core.hypotheses.left_out import LeftOutWald
from ..core.linalg import Array, SingularError
from ..core.moments import Moments
from ..core.variance.influence import Variance
from ..errors import UnavailableError
from ..inference.lags import NEWEY_WEST_INSTEAD


@dataclass(frozen=True)
class SubsetTests:
    """The Wald test of each subset against the model with all the candidates."""

    wald: LeftOutWald
    cosines: int

    @classmethod
    def of(
        cls, moments: Moments, estimator: Estimator, long_run: Variance, other_parameters: int
    ) -> SubsetTests:
        """Fit all the candidates once, or raise an ``UnavailableError`` that says why not.

        ``other_parameters`` counts the model's parameters that belong to no factor.
        """
        _check_size(moments, other_parameters)
        try:
            fit = estimator.for_comparison().fit(moments)
        except SingularError:
            raise UnavailableError(
                "The candidates, or their betas, are collinear, so they cannot all be fitted at "
                "once. Leave out those that repeat others."
            ) from None
        influence = fit.influence()
        if long_run.automatic:
            long_run = long_run.chosen_for(influence.values())
        covariance = long_run.of(influence)[fit.slopes, fit.slopes] / moments.nobs
        _check_cosines(long_run.cosines, moments.nfactors)
        try:
            return cls(LeftOutWald(fit.params[fit.slopes], covariance), long_run.cosines)
        except SingularError:
            raise UnavailableError(
                "In the fit of all the candidates, the estimates have a singular covariance "
                "matrix. Use more periods, or leave out candidates that nearly repeat others."
            ) from None

    def pvalues(self, batch: Array) -> Array:
        """Return a p-value for each row of positions. It is 1 if no candidate is left out."""
        left_out = self.wald.count - batch.shape[1]
        if not left_out:
            return np.ones(len(batch))
        statistics = self.wald.statistics(batch)
        if not self.cosines:
            return np.asarray(special.chdtrc(left_out, statistics))
        scaled = statistics * hotelling_scale(left_out, self.cosines)
        return np.asarray(special.fdtrc(left_out, self.cosines - left_out + 1, scaled))


def _check_size(moments: Moments, other_parameters: int) -> None:
    """Refuse a sample in which all the candidates would fit the assets, or the periods, exactly."""
    nparams = moments.nfactors + other_parameters
    if moments.nassets <= nparams:
        raise UnavailableError(
            f"The model with all {moments.nfactors} candidates has {nparams} parameters, so it "
            f"needs more than {nparams} assets, but N = {moments.nassets}. Use more assets or "
            "fewer candidates."
        )
    if moments.nobs <= moments.nfactors + 1:
        raise UnavailableError(
            f"The model with all {moments.nfactors} candidates needs more than "
            f"{moments.nfactors + 1} periods, but T = {moments.nobs}. Use a longer sample or fewer "
            "candidates."
        )


def _check_cosines(cosines: int, ncandidates: int) -> None:
    if 0 < cosines < ncandidates:
        raise UnavailableError(
            f"The tests of {ncandidates} candidates need at least as many cosines, but this sample "
            f"has {cosines}. Use fewer candidates, or {NEWEY_WEST_INSTEAD}."
        )
