"""The posterior of a two-pass regression's estimates and R2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...aliases import Seed
from ...core.bayes.drawn_moments import MomentPosterior
from ...core.linalg import Array
from ...core.sets.interval_set import IntervalSet
from ...errors import UnavailableError, checked_options
from ...inference import table_rows
from ...inference.estimate import PricingEstimate
from ...inference.interfaces import Column, Fit, column_of, estimate_of
from ...inference.standard_questions import DOUBTFUL, is_it_identified
from ...inference.table_rows import Statistic
from ...inference.weak_cause import weak_cause
from ...report.captions import term_axis_unit, term_scale_notes, term_scales
from ...report.numbers import format_numbers
from ...report.plots import plot_sets
from ...report.questions import answers_table
from ...report.summary import Facts, Summary
from ...report.table import Table
from ...resampling.batches import Plan, replicate
from ..shared.summaries import sample_facts
from .coverage import R2_CAUTION, coverage_note, weak_factor_caution
from .draws import POSTERIOR, STARS_NOTE, DrawnResults, tails
from .requirements import WHY_NO_LAGS, check_draws, need_posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEDIAN_R2 = Statistic("posterior_rsquared", "R2, posterior median", shown="always")
# These choices of a fit concern only its standard errors, which the posterior does not use.
_UNUSED_FACTS = ("Small-sample factor", "Kurtosis (kappa)")
# A quantile's Monte Carlo error is read from the draws within this many standard errors of it.
_ERROR_WINDOW = 2


def draw_posterior(fit: Fit, draws: int, seed: Seed, n_jobs: int | None) -> PosteriorResults:
    """Return the posterior of a two-pass fit: its estimator, applied to draws of the moments."""
    estimate = _estimate_of(fit)
    plan = Plan(check_draws(draws), seed, n_jobs)
    _check_fit(estimate)
    estimator = estimate.estimator
    with estimate.setup.explained():
        posterior = MomentPosterior(estimate.setup.moments)

        def estimates_and_r2(batch: Array) -> Array:
            refit = estimator.fit(posterior.moments(batch))
            return np.column_stack([refit.params, refit.measure])

        values = replicate(posterior.draw, estimates_and_r2, posterior.entries, plan).values
    return PosteriorResults(fit, values[:, :-1], values[:, -1])


def _estimate_of(fit: Fit) -> PricingEstimate:
    estimate = estimate_of(fit)
    assert estimate is not None
    return estimate


def _check_fit(estimate: PricingEstimate) -> None:
    """Refuse a fit whose sample, weight or lags the posterior cannot have."""
    need_posterior(estimate.setup)
    _, weight = estimate.definition.setting
    if weight not in ("ols", "gls"):
        raise UnavailableError(
            f'The posterior is for weight="ols" or "gls", but this fit\'s weight is "{weight}". '
            "Fit the model with one of those two."
        )
    long_run = estimate.long_run
    if long_run.lags or long_run.cosines or long_run.prewhiten:
        raise UnavailableError(
            f"{WHY_NO_LAGS} Fit the model without maxlags, kernel and prewhiten; or use "
            'conf_set("fieller"), which allows for both serial dependence and weak factors.'
        )


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorResults(
    DrawnResults,
    kind="posterior",
    renamed={"fit": "_fit", "draws": "_draws", "rsquared_draws": "_rsquared_draws"},
):
    """The Bayesian two-pass regression, from :meth:`TwoPassResults.posterior`."""

    _fit: Fit
    _draws: Array
    _rsquared_draws: Array

    @property
    def _estimate(self) -> PricingEstimate:
        return _estimate_of(self._fit)

    @property
    def _names(self) -> list[str]:
        return self._estimate.setup.names

    @property
    def _weight(self) -> str:
        _, weight = self._estimate.definition.setting
        return weight

    @property
    def params(self) -> pd.Series:  # type: ignore[override]
        """The posterior medians."""
        return self._by_term(np.median(self._draws, axis=0))

    @property
    def rsquared(self) -> float:
        """The posterior median of the R2 that the fit's ``rsquared`` estimates."""
        return float(np.median(self._rsquared_draws))

    @property
    def rsquared_draws(self) -> pd.Series:
        """R2 in each draw. Its quantiles are no confidence interval: use ``fit.r2_conf_int()``."""
        return pd.Series(self._rsquared_draws, name="rsquared", copy=True)

    def mc_error(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the Monte Carlo standard errors of ``median``, ``lower`` and ``upper``.

        They say how much the medians and the intervals' ends move from one seed to another.
        """
        errors = _quantile_errors(self._draws, [0.5, *tails(alpha)])
        return pd.DataFrame(errors.T, self._names, ["median", "lower", "upper"])

    def _column(self) -> Column:
        of_fit = column_of(self._fit)
        counts = (table_rows.NPARAMS, table_rows.NOBS, table_rows.NASSETS)
        statistics = {row: of_fit.statistics[row] for row in counts}
        return Column(
            {_MEDIAN_R2: lambda: self.rsquared, **statistics},
            POSTERIOR,
            doubts=of_fit.doubts,
            weak_cause=of_fit.weak_cause,
            is_identification_checked=of_fit.is_identification_checked,
            cautions=[
                f"The estimates are posterior medians. {STARS_NOTE}",
                weak_factor_caution(self._weight),
            ],
            facts={
                **{name: text for name, text in of_fit.facts.items() if name not in _UNUSED_FACTS},
                "Method": "Bayesian two-pass",
                "Draws": f"{len(self._draws):,}",
            },
            return_terms=of_fit.return_terms,
            frequency=of_fit.frequency,
        )

    @checked_options
    def summary(self, alpha: float = 0.05, *, scale: float = 1.0) -> Summary:
        """Return the medians and intervals, and how far simulations say to trust them.

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        estimate = self._estimate
        column = self._column()
        facts = sample_facts(estimate.sample)
        facts += [(name, column.facts[name]) for name in ("Weight", "Betas", "Draws")]
        if not estimate.setup.intercept:
            facts.append(("Zero-beta rate", "fixed at 0"))
        identified = is_it_identified(estimate)
        doubt = ""
        if identified.words == DOUBTFUL:
            doubt = (
                f"Weak identification: {weak_cause(estimate).clause}. So do not rely on these "
                'intervals. The fit\'s conf_set("fieller") allows for weak factors.'
            )
        return Summary(
            "Bayesian two-pass regression",
            [
                Facts(facts),
                self._estimates_table(alpha, scale, column),
                self._r2_note(alpha),
                answers_table([identified]),
                doubt,
                coverage_note(self._weight),
            ],
        )

    def _estimates_table(self, alpha: float, scale: float, column: Column) -> Table:
        scales = term_scales(scale, self._names, column.return_terms)
        lower, upper = self.conf_int(alpha).to_numpy().T
        frame = pd.DataFrame(
            {"fit": self._fit.params, "median": self.params, "lower": lower, "upper": upper}
        ).mul(scales, axis=0)
        # The four columns are formatted together, so that they share their decimals.
        cells = np.reshape(format_numbers(frame.to_numpy().ravel(), 3), frame.shape).tolist()
        frame["positive"] = (self._draws > 0).mean(axis=0)
        frame["mc_error"] = self.mc_error(alpha).max(axis=1) * scales
        signs = [f"{share:.3f}" for share in frame["positive"]]
        errors = format_numbers(frame["mc_error"], 2)
        rows = [
            [name, *row, sign, error]
            for name, row, sign, error in zip(self._names, cells, signs, errors)
        ]
        low, high = tails(alpha)
        header = ["", "fit", "median", f"[{low:g}", f"{high:g}]", "P(> 0)", "MC error"]
        meaning = (
            "The model was fitted to each draw from the posterior of the means and covariances, "
            'which takes the periods to be independent and normal. "fit" is the usual estimate. '
            f"The interval holds the middle {100 * (1 - alpha):g}% of the draws, and P(> 0) is the "
            'share above 0. "MC error" is the largest Monte Carlo standard error of the median and '
            "the two ends: four times the draws would halve it."
        )
        notes = term_scale_notes(scale, self._names, column.return_terms, column.frequency)
        return Table([header], rows, frame, notes=[*notes, meaning])

    def _r2_note(self, alpha: float) -> str:
        if not self._estimate.fit.degrees_of_freedom:
            return "R2 is 1 in every draw, since there are as many coefficients as assets."
        low, high = np.quantile(self._rsquared_draws, tails(alpha))
        error = _quantile_errors(self._rsquared_draws, [0.5, *tails(alpha)]).max()
        kind = "" if self._estimate.setup.intercept else " (uncentred)"
        return (
            f"The cross-sectional R2{kind} has a median of {self.rsquared:.3f}, and the middle "
            f"{100 * (1 - alpha):g}% of its draws run from {low:.3f} to {high:.3f} (MC error "
            f"{error:.2g}). {R2_CAUTION}"
        )

    @checked_options
    def plot(self, alpha: float = 0.05, *, scale: float = 1.0, ax: Axes | None = None) -> Axes:
        """Draw each coefficient's posterior interval and median, and return the Axes.

        ``scale`` multiplies the estimates that are returns: 100 shows percent.
        """
        return_terms = column_of(self._fit).return_terms
        scales = term_scales(scale, self._names, return_terms)
        ends = self.conf_int(alpha).to_numpy() * scales[:, None]
        sets = {name: IntervalSet([tuple(row)]) for name, row in zip(self._names, ends.tolist())}
        unit = term_axis_unit(scale, self._names, return_terms)
        label = f"{100 * (1 - alpha):g}% posterior interval{unit}"
        return plot_sets(sets, estimates=self.params * scales, label=label, ax=ax)


def _quantile_errors(draws: Array, probabilities: list[float]) -> Array:
    """Return the Monte Carlo standard errors of these quantiles, a row for each.

    The share of the draws below a true quantile is binomial. Its standard error is turned into that
    of the quantile by the slope of the draws' own quantile function.
    """
    errors = []
    for probability in probabilities:
        share_error = np.sqrt(probability * (1 - probability) / len(draws))
        window = np.clip(probability + _ERROR_WINDOW * share_error * np.array([-1, 1]), 0, 1)
        low, high = np.quantile(draws, window, axis=0)
        errors.append(share_error * (high - low) / (window[1] - window[0]))
    return np.array(errors)
