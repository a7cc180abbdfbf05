"""Fit and rank every subset of a list of candidate factors.

The moments of all the candidates are computed once. Each subset is fitted from its part of them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..aliases import ByName, Data, Kernel, Lags, Missing, Names, Payoff, Subset
from ..core.estimators.pricing_fit import Estimator
from ..core.linalg import Array
from ..core.moments import Moments, Subsets
from ..core.variance.influence import Variance
from ..data.samples.from_wide import sample_from_formula
from ..data.samples.sample import Sample
from ..errors import UnavailableError, check_count, refuse_unknown, warn
from ..inference.estimate import PricingDefinition
from ..inference.lags import lag_options, resolve_lags
from ..inference.sets.hypothesis import factor_list
from ..models.sdf import LinearSDF
from ..models.shared.model import check_missing, has_costs, with_intercept
from ..models.shared.pricing_model import definition_of
from ..models.twopass import TwoPass
from ..resampling.batches import BATCH_ENTRIES, fit_where_possible
from ..resampling.runner import run
from .subset_pvalues import SubsetTests

# Enough for every subset of 20 candidates. Each further candidate doubles the time and memory.
MAX_SUBSETS = 2**20
# The options that say how to read the data. The others belong to the model.
_READING_OPTIONS = ("missing", "entity", "time", "rf")


def scan(
    formula: str,
    data: Data = None,
    keep: Names = (),
    max_factors: int | None = None,
    weight: Literal["ols", "gls"] | ByName = "ols",
    *,
    payoff: Payoff | None = None,
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    subset: Subset = None,
    n_jobs: int | None = 1,
    **options: Any,
) -> pd.DataFrame:
    """Fit every subset of a formula's factors, on the same dates, and rank them.

    The best of many models looks better than it is: its R2 is biased upwards, and its standard
    error and tests ignore the search. Confirm a choice on other data, or with
    :func:`multiple_test`.

    A subset's ``pvalue`` tests that the candidates which it leaves out add nothing to it. A small
    one rules the subset out. A large one does not show that the subset is right, and many
    useless candidates leave the test almost no power. The level is that of each subset alone, not
    of all at once. It is approximate: in simulations a 5% test rejected up to 11% of true nulls.

    Parameters
    ----------
    formula, data, subset
        As in :meth:`TwoPass.from_formula`; the right side lists the candidates.
    keep : str or list of str
        Factors that every model has.
    max_factors : int, optional
        The most factors in a model, those in ``keep`` included. More than 2**20 subsets (all
        those of 20 candidates) are refused.
    weight : {"ols", "gls"} or matrix
        The weight of the cross-sectional regression.
    payoff : {"gross", "net", "excess"}, optional
        Fit SDFs and rank them on the Hansen-Jagannathan distance, in place of R2.
    maxlags : int or "auto"
        Newey-West lags for the standard errors; "auto" chooses for each model, which is slower.
        The p-values have the lags of the model with all the candidates.
    kernel, prewhiten
        As in :meth:`TwoPass.fit`.
    n_jobs : int
        The number of workers.
    **options
        Other options of :meth:`TwoPass.from_formula` or, with ``payoff``, of :class:`LinearSDF`.

    Returns
    -------
    DataFrame
        A row for each subset, best first. The columns are ``factors`` (a tuple), ``nfactors``,
        ``rsquared`` and ``rsquared_se`` (or ``hj_distance`` and ``hj_se``), ``collinear`` and
        ``pvalue``. A subset whose factors or betas are collinear has ``collinear`` True and NaN for
        its figures, and comes last. An SDF with as many coefficients as assets has a distance of 0,
        and NaN for its standard error.

        ``pvalue`` is from the Wald test of :func:`nested_test` against the model with all the
        candidates, whatever ``max_factors`` is. That model's own is 1. If it cannot be fitted and
        tested, as when it has no fewer parameters than assets, the column is NaN and a warning
        says why.
    """
    ranks_on_r2 = payoff is None
    _check_options(options, weight, ranks_on_r2)
    reading = {name: options.pop(name) for name in _READING_OPTIONS if name in options}
    sample, intercept = sample_from_formula(
        formula, data, subset, costs=has_costs(options) or not ranks_on_r2, **reading
    )
    names = sample.factor_names
    kept = [names.index(name) for name in factor_list(keep, "keep", names)]
    free = [position for position in range(len(names)) if position not in kept]
    sizes = _subset_sizes(len(kept), len(free), max_factors)

    definition = _one_factor_definition(sample, weight, payoff, with_intercept(options, intercept))
    setup = definition.setup
    moments = Moments(setup.moments.returns, np.ascontiguousarray(sample.factors.T))
    lags = lag_options(maxlags, kernel, prewhiten)
    long_run = resolve_lags(lags, sample.nobs, lambda: moments.factors)
    estimator = definition.estimator
    if not long_run.automatic:  # automatic lags depend on the model's own kind of betas
        estimator = estimator.for_comparison()
    other_parameters = len(setup.names) - 1  # all but the one factor's
    fitter = _SubsetFitter(
        moments, estimator, long_run, moments.nassets - other_parameters, ranks_on_r2
    )

    groups = [_subsets_of_size(kept, free, size) for size in sizes]
    batches = _in_batches(groups, sample)
    with setup.explained():
        figures = np.concatenate(run(fitter.figures, batches, n_jobs, "Batches of models"))
    try:
        tests = SubsetTests.of(moments, estimator, long_run, other_parameters)
    except UnavailableError as error:
        warn(f"The scan's pvalue column is missing (NaN). {error}")
        pvalues = np.full(len(figures), np.nan)
    else:
        pvalues = np.concatenate(run(tests.pvalues, batches, n_jobs, "Batches of tests"))
    labels = np.array(names, dtype=object)
    factors = [tuple(row) for group in groups for row in labels[group].tolist()]
    return _ranked(factors, figures, pvalues, ranks_on_r2)


def _check_options(options: dict[str, Any], weight: str | ByName, ranks_on_r2: bool) -> None:
    model_options = ["characteristics", "betas"] if ranks_on_r2 else ["rf"]
    known = [*model_options, "costs", "intercept", "missing", "entity", "time"]
    refuse_unknown(options, known, "scan")
    weight_name = weight if isinstance(weight, str) else None
    if weight_name == "wls":
        raise ValueError('weight="wls" differs from model to model, so R2 cannot rank them.')
    if not ranks_on_r2 and weight_name != "ols":
        raise ValueError("The HJ distance has its own weight. Pass weight or payoff, not both.")
    check_missing(options.get("missing", "drop"), Missing, "scan")


def _one_factor_definition(
    sample: Sample,
    weight: Literal["ols", "gls"] | ByName,
    payoff: Payoff | None,
    options: dict[str, Any],
) -> PricingDefinition:
    """Build a model of the first candidate, to check the options and get the shared estimator."""
    one_factor = sample.with_factors(sample.factor_names[:1])
    if payoff is None:
        return definition_of(TwoPass(one_factor, None, weight=weight, **options))
    return definition_of(LinearSDF(one_factor, None, payoff=payoff, **options))


@dataclass(frozen=True)
class _SubsetFitter:
    """Fits batches of equally large subsets. A row of a batch holds one subset's positions."""

    moments: Moments  # of the returns and all the candidates
    estimator: Estimator
    long_run: Variance
    max_identified: int  # a model with more factors has more parameters than assets
    ranks_on_r2: bool

    def figures(self, batch: Array) -> Array:
        """Return each subset's measure of fit and its standard error; NaN if it is collinear."""
        figures = np.full((len(batch), 2), np.nan)
        if batch.shape[1] <= self.max_identified:
            fitted_rows, values = fit_where_possible(self._fit, batch)
            if len(fitted_rows):
                figures[fitted_rows] = values
        return figures

    def _fit(self, batch: Array) -> Array:
        fit = self.estimator.fit(Subsets(self.moments, batch))
        influence = fit.measure_influence()
        if self.long_run.automatic:
            choices = map(self.long_run.chosen_for, fit.influence().values())
            variance = np.array(
                [chosen.variances(series)[0] for chosen, series in zip(choices, influence.values())]
            )
        else:
            variance = self.long_run.of(influence)[:, 0, 0]
        if fit.degrees_of_freedom == 0:  # all that is left of the pricing errors is rounding
            perfect_fit = 1.0 if self.ranks_on_r2 else 0.0
            return np.tile([perfect_fit, 0.0], (len(batch), 1))
        return np.column_stack([fit.measure, np.sqrt(variance / self.moments.nobs)])


def _subset_sizes(nkept: int, nfree: int, max_factors: int | None) -> range:
    """Return the numbers of free candidates that a model may take, or refuse too many subsets."""
    smallest = 0 if nkept else 1
    largest = nfree
    if max_factors is not None:
        limit = check_count("max_factors, which counts keep,", max_factors, max(nkept, 1))
        largest = min(nfree, limit - nkept)
    sizes = range(smallest, largest + 1)
    count = sum(math.comb(nfree, size) for size in sizes)
    if count > MAX_SUBSETS:
        raise ValueError(
            f"{nfree} candidate factors give {count:,} subsets, more than the limit of "
            f"{MAX_SUBSETS:,}. Lower max_factors to bound the size of a model, or use keep."
        )
    return sizes


def _subsets_of_size(kept: list[int], free: list[int], size: int) -> Array:
    """Return a row of sorted positions for each way to add ``size`` free factors to the kept."""
    count = math.comb(len(free), size)
    added = np.fromiter(chain.from_iterable(combinations(free, size)), np.int16, count * size)
    always = np.tile(np.array(kept, np.int16), (count, 1))
    return np.sort(np.hstack([always, added.reshape(count, size)]), axis=1)


def _in_batches(groups: list[Array], sample: Sample) -> list[Array]:
    """Cut each group of subsets into batches of about ``BATCH_ENTRIES`` array entries."""
    # Allow each subset four series of length T, or an N x K matrix of betas if that is larger.
    series_per_subset = 4
    beta_entries = sample.nassets * len(sample.factor_names)
    entries_per_subset = series_per_subset * max(sample.nobs, beta_entries // series_per_subset)
    size = max(1, BATCH_ENTRIES // entries_per_subset)
    return [group[start : start + size] for group in groups for start in range(0, len(group), size)]


def _ranked(
    factors: list[tuple[str, ...]], figures: Array, pvalues: Array, ranks_on_r2: bool
) -> pd.DataFrame:
    """Return the frame that ``scan`` returns, with the best subset first."""
    measure, std_error = figures.T
    if ranks_on_r2:
        fit_columns = {"rsquared": measure, "rsquared_se": std_error}
    else:
        # The measure is the squared distance, so the delta method gives the distance's error.
        distance = np.sqrt(measure)
        with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit has no error
            fit_columns = {"hj_distance": distance, "hj_se": std_error / (2 * distance)}
    frame = pd.DataFrame(
        {
            "factors": pd.Series(factors, dtype=object),
            "nfactors": list(map(len, factors)),
            **fit_columns,
            "collinear": np.isnan(measure),
            "pvalue": pvalues,
        }
    )
    order = np.argsort(-measure if ranks_on_r2 else measure, kind="stable")
    return frame.iloc[order].reset_index(drop=True)
