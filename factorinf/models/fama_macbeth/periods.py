"""Which periods' cross-sections are used, and why the others are dropped."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from itertools import compress

import numpy as np

from ...aliases import Absent
from ...core.linalg import Array, dependencies
from ...core.stocks.fama_macbeth import CrossSections, cross_sections, without_absent
from ...data.dates.steps import calendar_ticks
from ...data.samples.panel import BetaPanel, Panel
from ...errors import listing

# The standard errors come from the variation over periods, which takes two of them.
_MIN_PERIODS = 2
# These keep the notes short.
_MAX_TERMS_LISTED = 8
_MAX_CAUSES_LISTED = 4


def coefficient_names(panel: Panel, intercept: bool) -> list[str]:
    return ["Intercept", *panel.names] if intercept else list(panel.names)


class Periods:
    """The cross-sectional regressions of a panel, one for each period.

    A period that cannot be estimated is dropped whole. With ``absent="drop_term"``, a period that
    only lacks a category is kept, with NaN for the coefficients that it does not identify.

    Attributes
    ----------
    fits : CrossSections
    counts, ranks : array
        The number of stocks, and of independent regressors, in each period of the calendar.
    used, dropped : array
        Positions in the panel's calendar.
    term_counts : array
        For each coefficient, the number of periods that estimate it.
    """

    def __init__(self, panel: Panel, intercept: bool, absent: Absent) -> None:
        self.panel = panel
        self._intercept = intercept
        self.absent = absent
        self._names = coefficient_names(panel, intercept)
        self.counts = np.bincount(panel.date_codes, minlength=len(panel.dates))
        self.fits: CrossSections = cross_sections(
            panel.values, panel.weights, panel.layout.order, self.counts, intercept
        )
        self._refuse_constants()
        self.ranks = np.full(len(self.counts), len(self._names))
        if absent == "drop_term":
            self._fit_without_absent()
        self.dropped = self._failed_periods()
        self.used = np.flatnonzero(self.fits.solved)
        self._check_enough_periods()
        self.term_counts = np.isfinite(self.fits.params[self.used]).sum(axis=0)
        self._check_rare_terms()

    def _failed_periods(self) -> Array:
        """Return the periods of the sample whose cross-sections could not be estimated."""
        failed = np.flatnonzero(self.panel.chosen_dates & ~self.fits.solved)
        # Empty periods at the ends, such as those that only feed a lag, are outside the sample.
        first, last = np.flatnonzero(self.counts)[[0, -1]]
        return failed[(failed >= first) & (failed <= last)]

    def _check_enough_periods(self) -> None:
        if len(self.used) < _MIN_PERIODS:
            why = f" {self._describe_dropped()}" if len(self.dropped) else ""
            if self.counts.max() == 1:
                why += " For one asset over time, use fi.factor_regression."
            raise ValueError(
                f"Fama-MacBeth needs at least {_MIN_PERIODS} periods with a cross-section that can "
                f"be estimated, but has {len(self.used)}.{why} Use more periods or stocks, or drop "
                "the regressors at fault."
            )

    def _check_rare_terms(self) -> None:
        is_rare = self.term_counts < _MIN_PERIODS
        if is_rare.any():
            rare = listing(compress(self._names, is_rare))
            raise ValueError(
                f"{rare} can be estimated in fewer than {_MIN_PERIODS} periods. Merge a rare "
                "category with another, and make a common one the base: C(x, Treatment('common'))."
            )

    @cached_property
    def _is_dummy(self) -> Array:
        """Whether each regressor could code a category: it takes only the values -1, 0 and 1."""
        regressors = self.panel.values.T[:-1]
        return np.array([np.isin(column, (-1, 0, 1)).all() for column in regressors], bool)

    def _fit_without_absent(self) -> None:
        """Refit each unsolved period without its absent categories, and store those that work."""
        panel = self.panel
        fits = self.fits
        order = panel.layout.order
        ends = np.cumsum(self.counts)
        for period in np.flatnonzero(~fits.solved & (self.counts > 0)):
            rows = order[ends[period] - self.counts[period] : ends[period]]
            weights = None if panel.weights is None else panel.weights[rows]
            reduced = without_absent(panel.values[rows], weights, self._is_dummy, self._intercept)
            if reduced is None or not np.isfinite(reduced.params).any():
                continue
            fits.params[period] = reduced.params
            fits.rsquared[period] = reduced.rsquared
            fits.spanned[period] = reduced.spanned
            fits.solved[period] = True
            self.ranks[period] = reduced.rank

    @property
    def rsquared_adj(self) -> Array:
        """The adjusted R2 of each period used; NaN where the fit is exact."""
        counts = self.counts[self.used]
        df_resid = counts - self.ranks[self.used]
        df_total = np.where(self.fits.spanned[self.used], counts - 1, counts)  # centred R2 or not
        adjustment = df_total / np.where(df_resid > 0, df_resid, np.nan)
        return np.asarray(1 - (1 - self.fits.rsquared[self.used]) * adjustment)

    def partial_term_notes(self) -> list[str]:
        """Return a note on the terms that some of the periods used do not identify, if any."""
        terms = [
            f"{name!r} ({count})"
            for name, count in zip(self._names, self.term_counts)
            if count < len(self.used)
        ]
        if not terms:
            return []
        listed = ", ".join(terms[:_MAX_TERMS_LISTED])
        if len(terms) > _MAX_TERMS_LISTED:
            listed += " and others"
        return [
            "Some categories are absent at times, so these terms are averaged over fewer than the "
            f"{len(self.used)} periods: {listed}."
        ]

    @cached_property
    def ticks(self) -> Array:
        """The periods used, numbered by the calendar."""
        return calendar_ticks(self.panel.dates)[self.used]

    def _refuse_constants(self) -> None:
        """Refuse a regressor or a response that never varies within a period."""
        has_several_stocks = self.counts > 1
        if not has_several_stocks.any():
            return
        panel = self.panel
        never_varies = np.asarray(self.fits.constant[has_several_stocks].all(axis=0))
        is_flat_regressor = never_varies[:-1]
        is_flat_response = never_varies[-1]
        for name, column, is_flat in zip(panel.names, panel.values.T, is_flat_regressor):
            if is_flat and column.min() == column.max():
                raise ValueError(
                    f"{name!r} is constant: it is {column[0]:g} in every row used. Drop it; the "
                    "model has its own intercept. C() leaves out categories that are not used."
                )
        if is_flat_regressor.any():
            names = listing(compress(panel.names, is_flat_regressor))
            raise ValueError(
                f"{names}: the same for all stocks in each period, so a cross-section cannot "
                "estimate a coefficient. For the premium of a factor use fi.twopass, or pass "
                "window=60 to regress on its betas, as fi.rolling_betas gives them."
            )
        if is_flat_response:
            raise ValueError(
                f"{panel.response!r} is the same for all stocks in each period, so there is "
                "nothing to explain. Put the stocks' own returns on the left."
            )

    def _cause_of_failure(self, period: int) -> str:
        """Say why a period's cross-section cannot be estimated. The first cause is enough."""
        if self.counts[period] < len(self._names):
            members = "assets with betas" if isinstance(self.panel, BetaPanel) else "stocks"
            return f"fewer {members} than the {len(self._names)} coefficients"
        names = self.panel.names
        for column, others in dependencies(self.fits.gram[period]).items():
            if others:
                return f"{names[column]!r} is collinear with {listing(names[i] for i in others)}"
            flat = "the same" if self._intercept else "zero"
            return f"{names[column]!r} is {flat} for all stocks"
        return "the regressors are nearly collinear"

    def _describe_dropped(self) -> str:
        """Return a sentence that lists the dropped periods by cause, the commonest first."""
        causes = np.array([self._cause_of_failure(period) for period in self.dropped])
        by_frequency = Counter(causes.tolist()).most_common()
        clauses = [
            f"{self._list_dates(self.dropped[causes == cause])}: {cause}"
            for cause, _ in by_frequency[:_MAX_CAUSES_LISTED]
        ]
        ending = "; and others" if len(by_frequency) > _MAX_CAUSES_LISTED else ""
        return f"In {'; in '.join(clauses)}{ending}."

    def _list_dates(self, periods: np.ndarray) -> str:
        return listing(self.panel.dates[periods])

    def notes(self) -> list[str]:
        """Return the notes on dropped or degenerate periods, for warnings and for the summary."""
        notes = []
        if len(self.dropped):
            note = (
                f"Dropped {len(self.dropped)} of {len(self.dropped) + len(self.used)} periods, "
                f"whose cross-sections cannot be estimated. {self._describe_dropped()} The results "
                "list them in dropped_periods."
            )
            if self.absent == "drop_period" and self._is_dummy.any():
                note += ' absent="drop_term" keeps a period that only lacks a category.'
            notes.append(note)
        exact_fits = self.used[self.counts[self.used] == self.ranks[self.used]]
        if len(exact_fits):
            notes.append(
                f"In {self._list_dates(exact_fits)} there are only as many stocks as coefficients, "
                "so the fit is exact and the estimates may be wild. They are used; subset= removes "
                "them."
            )
        without_rsquared = self.used[np.isnan(self.fits.rsquared[self.used])]
        if len(without_rsquared):
            notes.append(
                f"In {self._list_dates(without_rsquared)} {self.panel.response!r} is the same for "
                "all stocks. The coefficients are used, but R2 is NaN and left out of its average."
            )
        return notes
