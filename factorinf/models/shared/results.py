"""The base classes of results, with what tables, summaries and the command ask of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...data.dates.calendar import describe_span
from ...data.samples.sample import Sample
from ...data.samples.terms import Term, terms_of
from ...inference import table_rows
from ...inference.advice import kernel_advice
from ...inference.interfaces import Column, Figure, Record
from ...inference.serial_dependence import SerialSource, serial_notes
from ...inference.table_rows import Statistic
from ...report.captions import return_frequency, term_scale_notes, term_scales
from ...report.numbers import format_numbers, format_pvalue
from ...report.table import Table
from .linear_tests import WithLinearTests
from .model import AssetModel, on_sample, options_of, setup_of
from .saving import SavedResults

A = TypeVar("A", bound="AssetResults")

# The columns of ``tidy()`` that are in the estimates' units, and so are scaled with them.
_SCALED_COLUMNS = ["estimate", "std_error", "lower", "upper"]


class Results(SavedResults, WithLinearTests):
    """The results of any model. A subclass gives the estimates' covariance as ``_covariance``."""

    @property
    def _return_terms(self) -> list[str]:
        """The terms whose estimates are returns, which are the only ones that ``scale`` multiplies.

        Premia, zero-beta rates, alphas and the slopes of returns on characteristics are returns.
        Betas, SDF coefficients and prices of covariance risk are not.
        """
        return self._names

    @property
    def _frequency(self) -> str | None:
        """How often the returns come, such as "monthly"; None if that is not known."""
        return None

    def _term_scales(self, scale: float) -> Array:
        """Return what each estimate is multiplied by: ``scale`` if it is a return, or else 1."""
        return term_scales(scale, self._names, self._return_terms)

    def _estimates_table(self, alpha: float, scale: float = 1.0) -> Table:
        """Return a summary's table of estimates, errors, ratios, p-values and intervals."""
        tidy = self.tidy(alpha)
        tidy[_SCALED_COLUMNS] *= self._term_scales(scale)[:, None]
        letter = "t" if self.use_t else "z"
        interval_ends = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        header = ["", "coef", "std err", letter, f"P>|{letter}|", *interval_ends]
        notes = term_scale_notes(scale, self._names, self._return_terms, self._frequency)
        return Table([header], _estimate_rows(tidy), tidy, notes=notes)

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        """Return the rows that a table may show, each with the function that computes it."""
        return {
            table_rows.NPARAMS: lambda: len(self._params),
            table_rows.NOBS: lambda: self.nobs,
            table_rows.NASSETS: lambda: self.nassets,
        }

    def _choices(self) -> dict[str, str]:
        """Return what the notes of a table say about the sample and the method."""
        return {}

    def _cautions(self) -> list[str]:
        """Return a caution for each way in which simulations find such results unreliable."""
        return kernel_advice(getattr(self, "nperiods", self.nobs), self._long_run)

    def _serial_source(self) -> SerialSource | None:
        """Return what the check for serial dependence needs; None if the errors take no lags."""
        return None

    def _serial_notes(self, scale: float) -> list[str]:
        """Return a summary's notes on serial dependence that the errors do not allow for."""
        source = self._serial_source()
        if source is None:
            return []
        # A source may have names of its own for returns, such as "NoDur's alpha".
        not_returns = set(self._names) - set(self._return_terms)
        scales = term_scales(scale, source.names, set(source.names) - not_returns)
        scaled = replace(
            source,
            estimates=scales * source.estimates,
            errors_under=lambda variance: scales * source.errors_under(variance),
        )
        return serial_notes(scaled, self._long_run)

    def _column(self) -> Column:
        """Return what ``fi.table`` needs to show these results."""
        return Column(
            self._statistics(),
            self.cov_type,
            self._long_run,
            cautions=self._cautions(),
            facts=self._choices(),
            return_terms=self._return_terms,
            frequency=self._frequency,
        )


class AssetResults(Results):
    """Results of a model of returns on factors."""

    model: AssetModel
    _method = ""  # the method's name in a table

    def __init__(self, model: AssetModel, params: Array, options: Mapping[str, object]) -> None:
        self._setup = setup_of(model)
        self._sample = self._setup.sample
        self.nassets = model.nassets
        super().__init__(model, self._setup.names, params, options)

    @property
    def asset_nobs(self) -> pd.Series:
        """The number of periods in which each asset has a return."""
        return self._sample.asset_nobs.copy()

    @property
    def _frequency(self) -> str | None:
        return return_frequency(self._sample.dates)

    def _formula_terms(self) -> list[Term]:
        return terms_of(self._setup.user_sample)

    def _choices(self) -> dict[str, str]:
        return {"Sample": describe_span(self._sample.dates), "Method": self._method}

    def _refit(self: A, sample: Sample) -> A:
        """Return the same model, fitted with the same options, on another sample."""
        results: A = on_sample(self.model, sample).fit(**self._options)
        return results

    def _record(self, alpha: float) -> Record:
        """Return what the command prints of these results."""
        dates = self._sample.dates
        facts: dict[str, object] = {
            "formula": self.model.formula,
            "model": type(self.model).__name__,
            "start": str(dates[0]),
            "end": str(dates[-1]),
            "nobs": self.nobs,
            "nassets": self.nassets,
            "dropped_rows": self._sample.dropped,
            "cov_type": self.cov_type,
            "cautions": self._cautions(),
        }
        for name, value in options_of(self.model).items():
            if isinstance(value, str | bool | list):
                facts[name] = value
        return Record(facts, partial(self.summary, alpha))


def _estimate_rows(tidy: pd.DataFrame) -> list[list[str]]:
    """Return the printed cells of each estimate. One with a standard error of 0 is "fixed"."""
    # The four columns are formatted together, so that they share their decimals.
    cells = format_numbers(tidy[_SCALED_COLUMNS].to_numpy().T.ravel())
    estimates, errors, lower, upper = np.reshape(cells, (len(_SCALED_COLUMNS), -1))
    ratios = [f"{ratio:.2f}" for ratio in tidy["statistic"]]
    pvalues = [format_pvalue(pvalue) for pvalue in tidy["pvalue"]]
    rows = []
    for i, (name, error) in enumerate(tidy["std_error"].items()):
        if error == 0:
            rows.append([name, estimates[i], "fixed", "", "", "", ""])
        else:
            rows.append([name, estimates[i], errors[i], ratios[i], pvalues[i], lower[i], upper[i]])
    return rows
