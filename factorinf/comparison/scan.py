"""Every subset of a list of candidate factors, from one pass over the data."""

from __future__ import annotations

import math
from itertools import chain, combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..aliases import ByName, Data, Kernel, Lags, Missing, Names, Payoff, Subset
from ..core.linalg import Array
from ..core.moments import Moments, Subsets
from ..data.samples.from_wide import sample_from_formula
from ..errors import check_count, refuse_unknown
from ..inference.lags import lag_options, resolve_lags
from ..inference.sets.hypothesis import factor_list
from ..models.sdf import LinearSDF
from ..models.shared.model import check_missing, has_costs, with_intercept
from ..models.shared.pricing_model import definition_of
from ..models.twopass import TwoPass
from ..resampling.batches import BATCH_ENTRIES, fit_where_possible
from ..resampling.runner import run

MAX_SUBSETS = 2**20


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

    Picking the best of many flatters it: its R2 is biased upwards, and its standard error and
    tests ignore the search. Confirm a choice on other data, or with :func:`multiple_test`.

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
    payoff : {"gross", "net", "excess"}, optional
        Fit SDFs and rank them on the Hansen-Jagannathan distance, in place of R2.
    maxlags : int or "auto"
        Newey-West lags for the standard errors; "auto" chooses for each model, which is slower.
    kernel, prewhiten
        As in :meth:`TwoPass.fit`.
    n_jobs : int
        Workers.
    **options
        Other options of :meth:`TwoPass.from_formula` or, with ``payoff``, of :class:`LinearSDF`.

    Returns
    -------
    DataFrame
        Best first, with ``factors`` (a tuple), ``nfactors``, ``rsquared`` and ``rsquared_se`` (or
        ``hj_distance`` and ``hj_se``), and ``collinear``. A subset whose factors or betas are
        collinear is marked True there, has NaN for its figures, and comes last. An SDF with as
        many coefficients as assets has a distance of 0, and NaN for its error.
    """
    on_r2 = payoff is None
    own = ["characteristics", "betas"] if on_r2 else ["rf"]
    refuse_unknown(options, [*own, "costs", "intercept", "missing", "entity", "time"], "scan")
    if isinstance(weight, str) and weight == "wls":
        raise ValueError('weight="wls" differs from model to model, so R2 cannot rank them.')
    if not on_r2 and not (isinstance(weight, str) and weight == "ols"):
        raise ValueError("The HJ distance has its own weight. Pass weight or payoff, not both.")
    check_missing(options.get("missing", "drop"), Missing, "scan")
    reading = {
        name: options.pop(name) for name in ("missing", "entity", "time", "rf") if name in options
    }
    sample, intercept = sample_from_formula(
        formula, data, subset, costs=has_costs(options) or not on_r2, **reading
    )
    names = sample.factor_names
    kept = [names.index(name) for name in factor_list(keep, "keep", names)]
    free = [i for i in range(len(names)) if i not in kept]
    sizes = _sizes(len(kept), len(free), max_factors)
    options = with_intercept(options, intercept)
    # A one-factor model checks the options, and gives the estimator and the payoffs.
    one = sample.with_factors(names[:1])
    if on_r2:
        definition = definition_of(TwoPass(one, None, weight=weight, **options))
    else:
        definition = definition_of(LinearSDF(one, None, payoff=payoff, **options))
    setup = definition.setup
    whole = Moments(setup.moments.returns, np.ascontiguousarray(sample.factors.T))
    lags = lag_options(maxlags, kernel, prewhiten)
    long_run = resolve_lags(lags, sample.nobs, lambda: whole.factors)
    estimator, room = definition.estimator.for_comparison(), whole.nassets - len(setup.names) + 1
    estimator = definition.estimator if long_run.automatic else estimator  # the choice sees betas

    def measure(members: Array) -> Array:
        fit = estimator.fit(Subsets(whole, members))
        series = fit.measure_influence()
        if long_run.automatic:
            pairs = zip(map(long_run.chosen_for, fit.influence().values()), series.values())
            variance = np.array([chosen.variances(own)[0] for chosen, own in pairs])
        else:
            variance = long_run.of(series)[:, 0, 0]
        if fit.degrees_of_freedom == 0:  # all that is left of the errors is rounding
            return np.tile([float(on_r2), 0.0], (len(members), 1))
        return np.column_stack([fit.measure, np.sqrt(variance / whole.nobs)])

    def task(members: Array) -> Array:
        figures = np.full((len(members), 2), np.nan)
        if members.shape[1] <= room:
            alive, values = fit_where_possible(measure, members)
            figures[alive] = values if len(alive) else np.nan
        return figures

    step = max(1, BATCH_ENTRIES // (4 * max(sample.nobs, sample.nassets * len(names) // 4)))
    groups = [_members(kept, free, size) for size in sizes]
    batches = [group[i : i + step] for group in groups for i in range(0, len(group), step)]
    with setup.explained():
        figures = np.concatenate(run(task, batches, n_jobs, "Batches of models"))
    labels = np.array(names, dtype=object)
    factors = [tuple(row) for group in groups for row in labels[group].tolist()]
    return _ranked(factors, figures, on_r2)


def _sizes(kept: int, free: int, max_factors: int | None) -> range:
    """How many of the free candidates a model may take."""
    most = free
    if max_factors is not None:
        most = min(
            free, check_count("max_factors, which counts keep,", max_factors, max(kept, 1)) - kept
        )
    sizes = range(0 if kept else 1, most + 1)
    count = sum(math.comb(free, size) for size in sizes)
    if count > MAX_SUBSETS:
        raise ValueError(
            f"{free} candidate factors give {count:,} subsets, more than the limit of "
            f"{MAX_SUBSETS:,}. Lower max_factors to bound the size of a model, or use keep."
        )
    return sizes


def _members(kept: list[int], free: list[int], size: int) -> Array:
    count = math.comb(len(free), size)
    chosen = np.fromiter(chain.from_iterable(combinations(free, size)), np.int16, count * size)
    members = np.hstack(
        [np.tile(np.array(kept, np.int16), (count, 1)), chosen.reshape(count, size)]
    )
    return np.sort(members, axis=1)


def _ranked(factors: list[tuple[str, ...]], figures: Array, on_r2: bool) -> pd.DataFrame:
    measure, error = figures.T
    columns = {"rsquared": measure, "rsquared_se": error}
    if not on_r2:
        distance = np.sqrt(measure)
        with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit has no error
            columns = {"hj_distance": distance, "hj_se": error / (2 * distance)}
    sizes = {"factors": pd.Series(factors, dtype=object), "nfactors": list(map(len, factors))}
    frame = pd.DataFrame({**sizes, **columns, "collinear": np.isnan(measure)})
    order = np.argsort(-measure if on_r2 else measure, kind="stable")
    return frame.iloc[order].reset_index(drop=True)
