"""Results of Bayesian factor selection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.linalg import Array
from ...data.dates.calendar import describe_span
from ...data.samples.sample import Sample
from ...errors import checked_options
from ...inference import table_rows
from ...inference.interfaces import Column, Figure
from ...inference.table_rows import Statistic
from ...report.captions import name_some
from ...report.plots.inclusion import plot_inclusion
from ...report.summary import Facts, Summary
from ...report.table import Table
from ..shared.model import term_names
from ..shared.summaries import sample_facts
from .coverage import USELESS_STAYS_AT_PRIOR
from .draws import POSTERIOR, STARS_NOTE, DrawnResults, tails

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The data count as evidence if they multiply or divide a factor's prior odds by at least this.
_TELLING_ODDS = 3
_MODELS_SHOWN = 5
# A model is shown only if its probability is this many Monte Carlo errors above 0. Among very many
# models, chance alone puts a few chains on the same one.
_LEAST_MODEL_RATIO = 4
_NO_FACTORS = "(no factors)"
_PRIOR_ROW = Statistic(
    "prior_inclusion",
    "Prior probability",
    note="P(factor) is the posterior probability that the factor is in the SDF. "
    + USELESS_STAYS_AT_PRIOR,
    shown="always",
)
_PRIVATE_FIELDS = (
    "sample intercept draws prices price_errors inclusion inclusion_errors unsettled members "
    "probabilities model_errors"
)


def unsettled_caution(factors: list[str], sweeps: int) -> str:
    """Return the sentences that say that the chains were too short."""
    return (
        f"The chains had not settled after {sweeps} sweeps: the probability of "
        f"{name_some(factors)} was still moving. The Monte Carlo errors leave that out. Run again "
        f"with sweeps={4 * sweeps}."
    )


@dataclass(frozen=True, eq=False, repr=False)
class BayesSelectionResults(
    DrawnResults,
    kind="bayes selection",
    renamed={name: f"_{name}" for name in _PRIVATE_FIELDS.split()},
):
    """Inclusion and model probabilities, and the averaged SDF, from :func:`bayes_select`.

    Attributes
    ----------
    weight : str
        "ols" or "gls".
    psi, prior_sharpe : float
        The prior's scale, in its two forms. One was given, and the other follows from it.
    prior_inclusion : float
        Each factor's prior probability.
    sweeps : int or None
        The length of each draw's chain; None if all the models were summed.
    """

    _sample: Sample
    _intercept: bool
    weight: str
    psi: float
    prior_sharpe: float
    prior_inclusion: float
    sweeps: int | None
    _draws: Array
    _prices: Array
    _price_errors: Array
    _inclusion: Array
    _inclusion_errors: Array
    _unsettled: list[str]  # the factors whose chains were too short
    _members: Array  # a mask of the factors for each model
    _probabilities: Array
    _model_errors: Array

    @property
    def _factors(self) -> list[str]:
        return self._sample.factor_names

    @property
    def _names(self) -> list[str]:
        return term_names(self._factors, self._intercept)

    @property
    def inclusion(self) -> pd.Series:
        """Each factor's posterior probability of being in the SDF. Compare it with the prior."""
        return pd.Series(self._inclusion, self._factors, name="inclusion", copy=True)

    @property
    def params(self) -> pd.Series:  # type: ignore[override]
        """The posterior mean prices of risk, over all the models, for standardised factors.

        They are in the units of a Sharpe ratio per period, as is the "Intercept" of all the assets.
        """
        return self._by_term(self._prices)

    @property
    def models(self) -> pd.DataFrame:
        """The models, likeliest first: ``factors``, ``probability``, ``prior`` and ``mc_error``.

        ``factors`` is a tuple of names. With chains, only the models where one ended are listed.
        """
        return self._likeliest(len(self._members))

    def _likeliest(self, count: int) -> pd.DataFrame:
        order = np.argsort(-self._probabilities, kind="stable")[:count]
        members = self._members[order]
        priors = np.where(members, self.prior_inclusion, 1 - self.prior_inclusion).prod(axis=1)
        return pd.DataFrame(
            {
                "factors": [tuple(compress(self._factors, mask)) for mask in members],
                "probability": self._probabilities[order],
                "prior": priors,
                "mc_error": self._model_errors[order],
            }
        )

    @property
    def sdf(self) -> pd.Series:
        """The SDF averaged over the models: 1 less the prices times the standardised factors."""
        factors = self._sample.moments.factors
        prices = self.params[self._factors].to_numpy()
        values = 1 - (prices / factors.std(axis=1)) @ factors
        return pd.Series(values, self._sample.index, name="sdf")

    def mc_error(self) -> pd.DataFrame:
        """Return the Monte Carlo standard errors of each factor's ``inclusion`` and ``params``.

        They say how much those move from one seed to another.
        """
        price_errors = self._by_term(self._price_errors)[self._factors]
        return pd.DataFrame({"inclusion": self._inclusion_errors, "params": price_errors})

    def _prior_facts(self) -> dict[str, str]:
        return {
            "Weight": self.weight,
            "Draws": f"{len(self._draws):,}",
            "Prior Sharpe": f"{self.prior_sharpe:.3g} of the assets' best (psi = {self.psi:.4g})",
        }

    def _cautions(self) -> list[str]:
        if self.sweeps is None or not self._unsettled:
            return []
        return [unsettled_caution(self._unsettled, self.sweeps)]

    def _column(self) -> Column:
        statistics: dict[Statistic, Callable[[], Figure]] = {
            _PRIOR_ROW: lambda: self.prior_inclusion,
            table_rows.NOBS: lambda: self._sample.nobs,
            table_rows.NASSETS: lambda: self._sample.nassets,
        }
        for name, probability in self.inclusion.items():
            row = Statistic(f"inclusion:{name}", f"P({name})", note=_PRIOR_ROW.note, shown="always")
            statistics[row] = partial(float, probability)
        estimates = "The estimates are posterior mean prices of risk, for standardised factors."
        return Column(
            statistics,
            POSTERIOR,
            cautions=[f"{estimates} {STARS_NOTE}", *self._cautions()],
            facts={
                "Sample": describe_span(self._sample.dates),
                "Method": "Bayesian selection",
                **self._prior_facts(),
            },
        )

    @checked_options
    def summary(self, alpha: float = 0.05) -> Summary:
        """Return each factor's probability beside its prior, the prices, and the best models."""
        method = f"all {len(self._members):,}, summed"
        if self.sweeps is not None:
            method = f"a chain of {self.sweeps} sweeps for each draw"
        facts = [*sample_facts(self._sample), *self._prior_facts().items(), ("Models", method)]
        return Summary(
            "Bayesian factor selection",
            [
                Facts(facts),
                self._inclusion_table(),
                *self._cautions(),
                self._prices_table(alpha),
                self._models_part(),
                "The periods are taken to be independent and normal, and the returns to be excess "
                "returns. The probabilities depend on the prior, so report them for more than one "
                "prior_sharpe.",
            ],
        )

    def _evidence(self, probability: float) -> str:
        """Return what the data say of a factor, from its posterior odds over its prior odds."""
        in_favour = probability * (1 - self.prior_inclusion)
        against = (1 - probability) * self.prior_inclusion
        if in_favour >= _TELLING_ODDS * against:
            return "yes"
        if against >= _TELLING_ODDS * in_favour:
            return "no"
        return "undecided"

    def _inclusion_table(self) -> Table:
        frame = pd.DataFrame(
            {
                "probability": self.inclusion,
                "prior": self.prior_inclusion,
                "mc_error": self._inclusion_errors,
                "answer": [self._evidence(probability) for probability in self._inclusion],
            }
        )
        rows = [
            [name, *_probability_cells(probability, prior, error), answer]
            for name, probability, prior, error, answer in frame.itertuples()
        ]
        notes = [
            f'"yes" means that the data multiply the factor\'s prior odds by {_TELLING_ODDS} or '
            f'more, and "no" that they divide them by {_TELLING_ODDS} or more. "MC error" is the '
            "Monte Carlo standard error: four times the draws would halve it.",
            USELESS_STAYS_AT_PRIOR,
        ]
        if self._intercept:
            notes[-1] += (
                " The same holds for a factor that is about equally correlated with every asset, "
                "as the market often is, since the intercept can take its place."
            )
        header = ["", "probability", "prior", "MC error", "Do the data favour it?"]
        return Table([header], rows, frame, title="Is the factor in the SDF?", notes=notes)

    def _prices_table(self, alpha: float) -> Table:
        lower, upper = self.conf_int(alpha).to_numpy().T
        frame = pd.DataFrame(
            {"mean": self.params, "lower": lower, "upper": upper, "mc_error": self._price_errors}
        )
        # Prices have no units, so fixed decimals suit them, and show a useless factor's as 0.
        rows = [
            [name, *(f"{price:.4f}" for price in prices), f"{error:.5f}"]
            for name, *prices, error in frame.itertuples()
        ]
        low, high = tails(alpha)
        header = ["", "mean", f"[{low:g}", f"{high:g}]", "MC error of mean"]
        note = (
            "A factor's price is how much the SDF falls when the factor rises by one standard "
            f"deviation. The interval holds the middle {100 * (1 - alpha):g}% of the draws. The "
            "prior shrinks prices towards 0, so it is no confidence interval."
        )
        if self._intercept:
            note += " The intercept is a Sharpe ratio that all the assets share."
        title = "Prices of risk, averaged over the models"
        return Table([header], rows, frame, title=title, notes=[note])

    def _models_part(self) -> Table | str:
        """Return the table of the likeliest models, or a sentence if the draws cannot rank any."""
        frame = self._likeliest(_MODELS_SHOWN)
        frame = frame[frame["probability"] >= _LEAST_MODEL_RATIO * frame["mc_error"]]
        if frame.empty:
            return (
                "No single model stands out: these draws are too few to measure the probability of "
                "even the likeliest. Go by the factors' probabilities and the averaged SDF."
            )
        rows = [
            [" + ".join(factors) or _NO_FACTORS, *_probability_cells(*figures)]
            for factors, *figures in frame.itertuples(index=False)
        ]
        header = ["Factors", "probability", "prior", "MC error"]
        return Table([header], rows, frame, title="The likeliest models")

    @checked_options
    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each factor's probability beside the prior, likeliest first; return the Axes."""
        ranked = self.inclusion.sort_values(ascending=False, kind="stable")
        return plot_inclusion(ranked, self.prior_inclusion, ax=ax)


def _probability_cells(probability: float, prior: float, error: float) -> list[str]:
    """Return the three figures as text. One too small for its decimals keeps two digits."""
    cells = []
    for value, decimals in ((probability, 3), (prior, 3), (error, 4)):
        is_tiny = 0 < value < 10.0**-decimals
        cells.append(f"{value:.1e}" if is_tiny else f"{value:.{decimals}f}")
    return cells
