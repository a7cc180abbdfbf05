"""Which periods' cross-sections are used, and the words for those that are not."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np

from ...core.cross_sections import CrossSections, cross_sections
from ...core.linalg import Array, SingularError
from ...data.dates.steps import calendar_ticks
from ...data.samples.panel import Panel
from ...errors import listing


class Periods:
    """The cross-sections of a panel. A period is used whole, with every regressor, or not at all.

    ``used`` and ``dropped`` are positions in the panel's calendar.
    """

    def __init__(self, panel: Panel, intercept: bool) -> None:
        self.panel, self._size = panel, len(panel.names) + intercept
        self.counts = np.bincount(panel.date_codes, minlength=len(panel.dates))
        self.fits: CrossSections = cross_sections(
            panel.values, panel.weights, panel.layout.order, self.counts, intercept
        )
        self._intercept = intercept
        self._refuse_constants()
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
        found = SingularError("regressors", np.array(True), self.fits.gram[period]).dependencies()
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
            )
        exact = self.used[self.counts[self.used] == self._size]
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
