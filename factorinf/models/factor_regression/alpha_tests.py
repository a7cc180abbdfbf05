"""Tests that the alphas are 0 for any number of assets, and which of them are not."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.multitest import fdrcorrection

from ...aliases import Seed
from ...core.hypotheses.zero_alphas import (
    PESARAN_YAMAGATA_MIN_DF,
    RotatedReturns,
    fitted_exactly,
    pesaran_yamagata,
)
from ...core.linalg import Array
from ...errors import (
    UnavailableError,
    check_choice,
    check_replications,
    checked_options,
    listing,
    warn,
)
from ...report.hypothesis import HypothesisTest
from ...resampling.batches import BATCH_ENTRIES
from ...resampling.runner import generator, seed_sequence
from ...resampling.schemes import draw_signs
from .joint import GAPS_WAY_OUT, JointInference
from .residual_cautions import ResidualCautions

AlphaMethod = Literal["sum", "max", "pesaran_yamagata"]
Adjustment = Literal["stepdown", "fdr"]

_NULL = "all alphas are 0"
# Smaller batches of signs would spend their time on reading the returns again.
_MIN_DRAWS_AT_ONCE = 64

_EXACT = (
    "It is exact if the errors are normal, independent over time and of constant variance, for any "
    "number of assets and any correlation between them."
)
_SUM_NOTE = (
    "The statistic is the sum over the assets of t^2 / (t^2 + T - K - 1), where t is the classical "
    f"t-ratio of an alpha. The test is best at finding many small alphas. {_EXACT}"
)
_MAX_NOTE = (
    "The statistic is the largest classical t-ratio of an alpha, in absolute value; it belongs to "
    f"{{}}. The test is best at finding a few large alphas. {_EXACT}"
)
_PESARAN_YAMAGATA_NOTE = (
    "The statistic is the standardised sum of the alphas' squared t-ratios. The test assumes many "
    "assets, and errors that are independent over time and only weakly correlated between assets. "
    "If the residuals share a factor, as real ones do, it rejects about twice as often as it "
    'should. The default, method="sum", allows for any correlation between assets.'
)
_IGNORES_COVARIANCE = (
    '{} uses the classical t-ratios, and so ignores this fit\'s cov_type="robust" and any lags.'
)


class AlphaTests(JointInference):
    """The part of :class:`FactorRegressionResults` that tests any number of alphas."""

    @cached_property
    def _residual_cautions(self) -> ResidualCautions:
        return ResidualCautions(self._sample)

    @checked_options
    def alpha_test(
        self, method: AlphaMethod = "sum", *, reps: int = 9999, seed: Seed = None
    ) -> HypothesisTest:
        """Test that all alphas are 0, even with more assets than periods.

        The returns must be excess returns, the factors traded, and the panel balanced. The
        result's notes say what the test assumes, and whether the residuals show the skewness or
        serial correlation that make it unreliable. The tests do not depend on the fit's
        ``cov_type``.

        Parameters
        ----------
        method : {"sum", "max", "pesaran_yamagata"}
            "sum" adds up evidence from every asset, and finds many small alphas. "max" takes the
            largest t-ratio, and finds a few large ones. Both are exact for i.i.d. normal errors
            with any covariance matrix. Pesaran and Yamagata's test is for comparison: it rejects
            too often if the residuals share a factor, and its time grows with the square of N.
        reps : int
            Draws of random signs, for "max". The other methods simulate nothing.
        seed : int or Generator, optional
        """
        check_choice("method", method, AlphaMethod)
        reps = check_replications("reps", reps)
        self._need_same_dates("alpha_test()")
        self._need_residuals()
        if method == "sum":
            test = self._sum_test()
        elif method == "max":
            test = self._max_test(reps, seed)
        else:
            test = self._pesaran_yamagata_test()
        notes = [*test.notes, *self._residual_cautions.notes()]
        if self.cov_type == "robust":
            notes.append(_IGNORES_COVARIANCE.format("This test"))
        return replace(test, notes=tuple(notes))

    @checked_options
    def alpha_pvalues(
        self, adjust: Adjustment | None = "stepdown", *, reps: int = 9999, seed: Seed = None
    ) -> pd.Series:
        """Return each asset's p-value for an alpha of 0, allowing for the number of assets tested.

        An adjustment warns if the residuals show skewness or serial correlation that it does not
        allow for. With gaps they are not checked.

        Parameters
        ----------
        adjust : {"stepdown", "fdr", None}
            With "stepdown", calling every alpha with a p-value below 5% nonzero makes any false
            call in at most 5% of samples. It extends ``alpha_test("max")``, and shares its
            assumptions and its classical t-ratios. With "fdr" (Benjamini and Hochberg), false calls
            are on average at most 5% of the calls, if the t-ratios are independent or positively
            dependent. None gives the fit's unadjusted p-values. These two follow the fit's
            ``cov_type``, and work with gaps.
        reps : int
            Draws of random signs, for "stepdown".
        seed : int or Generator, optional
        """
        if adjust is not None:
            check_choice("adjust", adjust, Adjustment)
        reps = check_replications("reps", reps)
        cautions = self._residual_cautions
        if adjust == "stepdown":
            self._need_same_dates("The step-down adjustment")
            self._need_residuals()
            pvalues = _stepdown_pvalues(RotatedReturns.of(self._data), reps, seed)
            notes = cautions.notes()
            if self.cov_type == "robust":
                ignores = _IGNORES_COVARIANCE.format("The step-down adjustment")
                notes.append(f'{ignores} adjust="fdr" follows them.')
        elif adjust == "fdr":
            pvalues = self._fdr_pvalues()
            notes = cautions.skewness_notes() if self._long_run.lags else cautions.notes()
        else:
            pvalues = self._raw_pvalues()
            notes = []
        if notes:
            warn(" ".join(notes))
        return pd.Series(pvalues, self._sample.assets, name="pvalue")

    def _raw_pvalues(self) -> Array:
        self._need_residuals()
        return self._of_alphas(self.pvalues.to_numpy())

    def _fdr_pvalues(self) -> Array:
        _, adjusted = fdrcorrection(self._raw_pvalues())
        return np.asarray(adjusted)

    def _sum_test(self) -> HypothesisTest:
        rotated = RotatedReturns.of(self._data)
        return HypothesisTest(
            "Sum test of alphas",
            _NULL,
            rotated.squared_cosines.sum(),
            rotated.sum_pvalue(),
            "exact, from weighted chi2",
            notes=(_SUM_NOTE,),
        )

    def _max_test(self, reps: int, seed: Seed) -> HypothesisTest:
        rotated = RotatedReturns.of(self._data)
        largest = rotated.squared_cosines.argmax()
        cosine = rotated.squared_cosines[largest]
        asset = self._sample.assets[largest]
        return HypothesisTest(
            "Max test of alphas",
            _NULL,
            np.sqrt(self._classical_df * cosine / (1 - cosine)),
            _stepdown_pvalues(rotated, reps, seed)[largest],
            f"random signs, {reps} reps",
            notes=(_MAX_NOTE.format(listing([asset])),),
            details={"reps": reps, "failed_reps": 0},
        )

    def _pesaran_yamagata_test(self) -> HypothesisTest:
        if self._classical_df <= PESARAN_YAMAGATA_MIN_DF:
            needed = len(self._terms) + PESARAN_YAMAGATA_MIN_DF + 1
            raise UnavailableError(
                f"Pesaran and Yamagata's test needs at least T = {needed} periods with these "
                f'factors, but T = {self.nobs}. Use method="sum".'
            )
        statistic = pesaran_yamagata(self._data)
        return HypothesisTest(
            "Pesaran-Yamagata test of alphas",
            _NULL,
            statistic,
            special.ndtr(-statistic),
            "normal, upper tail",
            notes=(_PESARAN_YAMAGATA_NOTE,),
        )

    @property
    def _classical_df(self) -> int:
        return self.nobs - len(self._terms)

    def _need_same_dates(self, purpose: str) -> None:
        if not self._sample.is_balanced:
            raise UnavailableError(
                f"{purpose} needs a balanced panel, because it allows for the correlation between "
                f"assets by comparing them on the same dates. {GAPS_WAY_OUT}"
            )

    def _need_residuals(self) -> None:
        self._sample.check_unchanged()
        is_exact = fitted_exactly(self._data)
        if is_exact.any():
            raise UnavailableError(
                f"The regression fits {listing(self._sample.assets[is_exact])} exactly, and an "
                "alpha without residuals has no t-ratio. Leave out any asset that is constant, is "
                "a factor, or is a portfolio of the factors."
            )


def _stepdown_pvalues(rotated: RotatedReturns, reps: int, seed: Seed) -> Array:
    """Return the step-down p-value of each asset. The smallest is that of the max test.

    Each asset is compared with the largest draw among itself and the assets with smaller t-ratios.
    Only counts are kept, so memory does not grow with ``reps``.
    """
    ranked, order = rotated.ranked()
    ndimensions, nassets = rotated.returns.shape
    batch_size = max(BATCH_ENTRIES // max(ndimensions, nassets), _MIN_DRAWS_AT_ONCE)
    rng = generator(seed_sequence(seed))
    counts = np.zeros(nassets)
    for first in range(0, reps, batch_size):
        signs = draw_signs(rng, min(batch_size, reps - first), ndimensions, lags=0)
        counts += ranked.count_reaching(signs)
    # No asset may have a smaller p-value than one with a larger t-ratio.
    from_largest = np.maximum.accumulate((1 + counts[::-1]) / (reps + 1))
    pvalues = np.empty(nassets)
    pvalues[order[::-1]] = from_largest
    return pvalues
