"""The report of the time-series regressions."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from ...core.hypotheses.zero_alphas import fitted_exactly
from ...errors import UnavailableError, check_alpha, check_flag, checked_options
from ...inference import table_rows
from ...inference.lags import describe_lags
from ...inference.standard_questions import DOUBTFUL
from ...report.captions import check_scale, scale_notes
from ...report.escape import typeset
from ...report.numbers import format_number, format_numbers
from ...report.questions import NOT_SHOWN, POSSIBLY, Answer, answers_table, ask
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..shared.summaries import asset_dates, sample_facts
from .alpha_statistics import AlphaStatistics
from .residual_cautions import SERIAL_ADVICE

# The usual sets of portfolios have up to this many members, and are printed whole.
_MAX_ASSETS_PRINTED = 100
# Of a larger set, so many assets are printed.
_LARGEST_PRINTED = 20

_SUM_TEST = "alpha_test()"
_MEANING = "Alphas are pricing errors only if the returns and the factors are excess returns."


class RegressionSummary(AlphaStatistics):
    """The part of :class:`FactorRegressionResults` that writes its report."""

    @checked_options
    def summary(
        self, *, alpha: float = 0.05, scale: float = 1.0, all_assets: bool = False
    ) -> Summary:
        """Return the report: each asset's coefficients, the alphas' size, and the joint tests.

        The test of the alphas is :meth:`grs_test` if the sample allows it, and otherwise
        :meth:`alpha_test`.

        Parameters
        ----------
        alpha : float
            The level of the tests, and one less the coverage of the interval.
        scale : float
            Multiplies the alphas: 100 for percent.
        all_assets : bool
            Print every asset. By default, a fit of more than 100 prints only the 20 whose alphas
            have the largest t-ratios.
        """
        alpha = check_alpha(alpha)
        scale = check_scale(scale)
        prints_all = check_flag("all_assets", all_assets) or self.nassets <= _MAX_ASSETS_PRINTED
        facts = [
            *sample_facts(self._sample),
            ("Covariance", self.cov_type),
            ("Lags", describe_lags(self._long_run)),
        ]
        answers = [self._ask_of_alphas(alpha), *self._ask_of_betas(alpha)]
        parts: list[Facts | Table | str] = [
            Facts(facts),
            self._coefficients_table(scale, prints_all),
            self._size_of_alphas(alpha, scale),
            self._sharpe_ratio_note(alpha),
            answers_table(answers, alpha),
            self._assumptions_note(answers),
            *self._residual_notes(scale, answers[0]),
            *self._cautions(),
        ]
        if prints_all:
            parts += asset_dates(self._sample)
        return Summary("Factor regressions", parts)

    def _coefficients_table(self, scale: float, prints_all: bool) -> Table:
        """Return a row for each asset printed: each coefficient with its t-ratio, and then R2."""
        t_ratios = self._by_asset(self.tvalues)
        t_ratios.loc[fitted_exactly(self._data)] = np.nan  # they would be ratios to rounding error
        notes = scale_notes(scale, "Alphas", frequency=self._frequency)
        printed = np.arange(self.nassets)
        if not prints_all:
            printed = np.argsort(-np.abs(t_ratios["Intercept"].to_numpy()))[:_LARGEST_PRINTED]
            notes.append(
                f"Of {self.nassets:,} assets, these {_LARGEST_PRINTED} have the alphas with the "
                "largest t-ratios. summary(all_assets=True) prints them all."
            )
        estimates: pd.DataFrame = self._coefficients.iloc[printed].copy()
        estimates["Intercept"] *= scale
        columns = []
        for term in self._terms:
            columns.append(format_numbers(estimates[term], 3))
            columns.append([_ratio_text(ratio) for ratio in t_ratios[term].iloc[printed]])
        columns.append([f"{rsquared:.2f}" for rsquared in self.asset_rsquared.iloc[printed]])
        rows = [[str(asset), *cells] for asset, *cells in zip(estimates.index, *columns)]
        upper_header = [""]
        lower_header = [""]
        for name in ["alpha", *self._terms[1:]]:
            upper_header += [name, name]  # equal neighbours print as one spanning label
            lower_header += ["coef", "t"]
        header = [[*upper_header, ""], [*lower_header, "R2"]]
        return Table(header, rows, notes=notes)

    def _size_of_alphas(self, alpha: float, scale: float) -> str:
        """Return the sentences on how large the alphas are, and how many are significant."""
        if self.nassets == 1:
            return _MEANING
        mean_abs_alpha = self._alpha_figures()[table_rows.MEAN_ABS_ALPHA]()
        note = f"{_MEANING} The mean absolute alpha is {format_number(scale * mean_abs_alpha, 3)}."
        with suppress(UnavailableError):  # the table of questions gives the reason
            alone = np.count_nonzero(self._raw_pvalues() <= alpha)
            adjusted = np.count_nonzero(self._fdr_pvalues() <= alpha)
            note += (
                f" Alphas significant at {100 * alpha:g}%: {alone:,} of {self.nassets:,} when each "
                f"is tested alone, and {adjusted:,} after Benjamini and Hochberg's adjustment for "
                "testing many."
            )
        return note

    def _sharpe_ratio_note(self, alpha: float) -> str:
        """Return what the assets add to the factors' squared Sharpe ratio, if that can be told."""
        try:
            lower, upper = format_numbers(self._sharpe2_interval(alpha), 3)
        except UnavailableError:
            return ""
        return (
            "The best portfolio of the factors has a squared Sharpe ratio of "
            f"{format_number(self._sharpe2_factors, 3)} per period. A {100 * (1 - alpha):g}% "
            f"interval for what the assets would add to it is [{lower}, {upper}]."
        )

    def _ask_of_alphas(self, level: float) -> Answer:
        ask_by = partial(
            ask, "Are all the alphas 0?", if_rejected="no", otherwise=POSSIBLY, level=level
        )
        by_grs = ask_by("grs_test()", lambda: self._grs)
        if by_grs.test is not None or not self._sample.is_balanced:
            return by_grs
        return ask_by(_SUM_TEST, lambda: self._sum_outcome)

    def _ask_of_betas(self, level: float) -> list[Answer]:
        answers = [
            ask(
                f"Is any beta on {factor} not 0?",
                "hotelling_test()",
                partial(self.hotelling_test, factor),
                if_rejected="yes",
                otherwise=NOT_SHOWN,
                level=level,
            )
            for factor in self._terms[1:]
        ]
        # Fewer assets than a second pass has coefficients are not meant for one.
        if self.nassets >= self._sample.nfactors + int(self.model.intercept):
            identified = ask(
                "Can the betas identify risk premia?",
                'rank_test(dist="f")',
                partial(self.rank_test, dist="f"),
                if_rejected="yes",
                otherwise=DOUBTFUL,
                level=level,
            )
            answers.append(identified)
        return answers

    def _assumptions_note(self, answers: list[Answer]) -> str:
        """Return what the tests that were run assume, and what a doubtful rank means."""
        if all(answer.test is None for answer in answers):
            return ""
        note = (
            "The joint tests assume errors that are normal, independent over time and of constant "
            "variance."
        )
        if self.cov_type == "robust":
            note += " Unlike the t-ratios, they do not use the robust covariance."
        if answers[0].test_name == _SUM_TEST and answers[0].test is not None:
            note += (
                " This sample does not allow the GRS test, so the alphas have the sum test, which "
                "works for any number of assets."
            )
        if answers[-1].words == DOUBTFUL:
            note += (
                " The betas may differ too little between these assets for a two-pass regression "
                "to estimate premia. That does not affect the tests of alphas."
            )
        return typeset(note)

    def _residual_notes(self, scale: float, of_alphas: Answer) -> list[str]:
        """Return the notes on serial correlation and skewness, with each fault named once."""
        cautions = self._residual_cautions
        serial_notes = self._serial_notes(scale)
        if not serial_notes:
            serial_notes = cautions.serial_notes()
        elif of_alphas.test is not None:
            note = "The fit's options change the t-ratios, but not the joint tests."
            if of_alphas.test_name != _SUM_TEST:
                note += f" {SERIAL_ADVICE}"
            serial_notes.append(note)
        return serial_notes + cautions.skewness_notes()


def _ratio_text(ratio: float) -> str:
    return "n/a" if np.isnan(ratio) else f"{ratio:.2f}"
