"""Which periods' cross-sections are used, and the words for those that are not."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from itertools import compress

import numpy as np

from ...aliases import Absent
from ...core.linalg import Array, dependencies
from ...core.stocks.fama_macbeth import CrossSections, cross_sections, without_absent
from ...data.dates.steps import calendar_ticks
from ...data.samples.panel import Panel
from ...errors import listing


class Periods:
    """The cross-sections of a panel. A period is used whole or not at all, but see ``absent``.

    ``used`` and ``dropped`` are positions in the panel's calendar.
    """

    def __init__(self, panel: Panel, intercept: bool, absent: Absent) -> None:
        self.panel, self._size = panel, len(panel.names) + intercept
        self.counts = np.bincount(panel.date_codes, minlength=len(panel.dates))
        self.fits: CrossSections = cross_sections(
            panel.values, panel.weights, panel.layout.order, self.counts, intercept
        )
        self._intercept = intercept
        self._refuse_constants()
        self._may_keep = absent == "drop_period"
        self.ranks = np.full(len(self.counts), self._size)
        if absent == "drop_term":
            self._fit_without_absent()
        first, last = np.flatnonzero(self.counts)[[0, -1]]
        # Empty periods at the ends, such as those that only feed a lag, are outside the sample.
        failed = np.flatnonzero(panel.chosen_dates & ~self.fits.solved)
        self.dropped = failed[(failed >= first) & (failed <= last)]
        self.used = np.flatnonzero(self.fits.solved)
        if len(self.used) < 2:
            why = f" {self.reasons()}" if len(self.dropped) else ""
            if self.counts.max() == 1:
                why += " For one asset over time, use fi.factor_regression."
            raise ValueError(
                f"Fama-MacBeth needs at least 2 periods with a cross-section that can be "
                f"estimated, but has {len(self.used)}.{why} Use more periods or stocks, or drop "
                "the regressors at fault."
            )
        self.term_counts = np.isfinite(self.fits.params[self.used]).sum(axis=0)
        if self.term_counts.min() < 2:
            rare = listing(compress(self._names, self.term_counts < 2))
            raise ValueError(
                f"{rare} can be estimated in fewer than 2 periods. Merge a rare category with "
                "another, and make a common one the base: C(x, Treatment('common'))."
            )

    @property
    def _names(self) -> list[str]:
        return ["Intercept"] * self._intercept + self.panel.names

    @cached_property
    def _is_dummy(self) -> Array:
        return np.array([np.isin(own, (-1, 0, 1)).all() for own in self.panel.values.T[:-1]], bool)

    def _fit_without_absent(self) -> None:
        panel, fits, is_dummy = self.panel, self.fits, self._is_dummy
        ends = np.cumsum(self.counts)
        order = panel.layout.order
        for period in np.flatnonzero(~fits.solved & (self.counts > 0)):
            rows = order[ends[period] - self.counts[period] : ends[period]]
            weights = None if panel.weights is None else panel.weights[rows]
            found = without_absent(panel.values[rows], weights, is_dummy, self._intercept)
            if found is not None and np.isfinite(found[0]).any():
                (
                    fits.params[period],
                    fits.rsquared[period],
                    fits.spanned[period],
                    self.ranks[period],
                ) = found
                fits.solved[period] = True

    @property
    def rsquared_adj(self) -> Array:
        """In each period used; NaN where the fit is exact."""
        counts, fits = self.counts[self.used], self.fits
        spare = counts - self.ranks[self.used]
        scale = (counts - fits.spanned[self.used]) / np.where(spare > 0, spare, np.nan)
        return np.asarray(1 - (1 - fits.rsquared[self.used]) * scale)

    def partial_terms(self) -> list[str]:
        """The note on terms that some of the periods used do not identify."""
        found = [
            f"{name!r} ({count})"
            for name, count in zip(self._names, self.term_counts)
            if count < len(self.used)
        ]
        note = (
            f"Some categories are absent at times, so these terms are averaged over fewer than the "
            f"{len(self.used)} periods: {', '.join(found[:8])}{' and others' * (len(found) > 8)}."
        )
        return [note] * bool(found)

    @cached_property
    def ticks(self) -> Array:
        """The periods used, numbered by the calendar."""
        return calendar_ticks(self.panel.dates)[self.used]

    def _refuse_constants(self) -> None:
        telling = self.counts > 1
        if not telling.any():
            return
        panel = self.panel
        *regressors, response = np.asarray(self.fits.constant[telling].all(axis=0))
        for name, column, flat in zip(panel.names, panel.values.T, regressors):
            if flat and column.min() == column.max():
                raise ValueError(
                    f"{name!r} is constant: it is {column[0]:g} in every row used. Drop it; the "
                    "model has its own intercept. C() leaves out categories that are not used."
                )
        if any(regressors):
            names = listing(name for name, flat in zip(panel.names, regressors) if flat)
            raise ValueError(
                f"{names}: the same for all stocks in each period, so a cross-section cannot "
                "estimate a coefficient. For the premium of a factor use fi.twopass, or regress "
                "on its betas from fi.rolling_betas."
            )
        if response:
            raise ValueError(
                f"{panel.response!r} is the same for all stocks in each period, so there is "
                "nothing to explain. Put the stocks' own returns on the left."
            )

    def _reason(self, period: int) -> str:
        if self.counts[period] < self._size:
            return f"fewer stocks than the {self._size} coefficients"
        names = self.panel.names
        found = dependencies(self.fits.gram[period])
        for column, others in found.items():
            if others:
                return f"{names[column]!r} is collinear with {listing(names[i] for i in others)}"
            flat = "the same" if self._intercept else "zero"
            return f"{names[column]!r} is {flat} for all stocks"
        return "the regressors are nearly collinear"

    def reasons(self) -> str:
        """The dropped periods, grouped by cause."""
        causes = np.array([self._reason(period) for period in self.dropped])
        common = Counter(causes.tolist()).most_common()
        parts = [f"{self._listed(self.dropped[causes == why])}: {why}" for why, _ in common[:4]]
        return f"In {'; in '.join(parts)}{'; and others' if len(common) > 4 else ''}."

    def _listed(self, periods: np.ndarray) -> str:
        return listing(self.panel.dates[periods])

    def notes(self) -> list[str]:
        """What the user must know about the periods, as warnings and in the summary."""
        notes = []
        if len(self.dropped):
            notes.append(
                f"Dropped {len(self.dropped)} of {len(self.dropped) + len(self.used)} periods, "
                f"whose cross-sections cannot be estimated. {self.reasons()} The results list "
                "them in dropped_periods."
                + ' absent="drop_term" keeps a period that only lacks a category.'
                * (self._may_keep and bool(self._is_dummy.any()))
            )
        exact = self.used[self.counts[self.used] == self.ranks[self.used]]
        if len(exact):
            notes.append(
                f"In {self._listed(exact)} there are only as many stocks as coefficients, so the "
                "fit is exact and the estimates may be wild. They are used; subset= removes them."
            )
        flat = self.used[np.isnan(self.fits.rsquared[self.used])]
        if len(flat):
            notes.append(
                f"In {self._listed(flat)} {self.panel.response!r} is the same for all stocks. "
                "The coefficients are used, but R2 is NaN and left out of its average."
            )
        return notes
