"""Double selection (Feng, Giglio and Xiu 2020): choose the controls, then refit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ...aliases import (
    ByName,
    CovType,
    Data,
    Kernel,
    Key,
    Lags,
    Missing,
    Names,
    Seed,
    Subset,
    Tabular,
)
from ...data.samples.controls import with_controls
from ...data.samples.from_wide import sample_from_formula
from ...data.samples.sample import Sample
from ...data.samples.terms import Term, terms_of
from ...errors import UnavailableError, check_choice, check_flag, checked_options
from ...inference.lags import LAG_OPTIONS, lag_options
from ...inference.sets.hypothesis import factor_list
from ...inference.singular_errors import explained
from ...resampling.runner import generator, seed_sequence
from ..shared.command import Command, Flag, Switch
from ..shared.model import AssetModel, WithoutCriterion, check_missing
from ..twopass import TwoPass
from .lasso import FOLDS, Selection
from .results import KINDS, DoubleSelectionResults
from .screen import looks_like_noise

Controls = str | Sequence[str] | Tabular

# Every fold needs two rows, whether the lasso runs across assets or over time.
_MIN_ROWS = 2 * FOLDS


class DoubleSelection(WithoutCriterion, AssetModel, kind="double selection"):
    """The model behind :func:`double_selection`, once its controls have been chosen.

    ``reasons`` has a row for each control, and a column for each reason to keep it. ``over_time``
    has a column for each new factor, which marks the controls that explain its time series. These
    choices are the model's options, so a saved fit needs neither its seed nor scikit-learn.

    ``seed`` is kept only for tables to state. ``formula_sample`` is the sample that the formula
    gave, if the controls then shortened it. ``screened_out`` names the controls that the screen
    dropped, and is None if there was no screen.
    """

    def __init__(
        self,
        endog: Sample,
        exog: None,
        *,
        reasons: pd.DataFrame,
        over_time: pd.DataFrame,
        is_bounded: bool,
        intercept: bool,
        seed: int | None = None,
        formula_sample: Sample | None = None,
        screened_out: list[str] | None = None,
    ) -> None:
        super().__init__(
            endog,
            exog,
            "raise",
            intercept=intercept,
            reasons=reasons,
            over_time=over_time,
            is_bounded=is_bounded,
            seed=seed,
            formula_sample=formula_sample,
            screened_out=screened_out,
        )
        self._formula_sample = formula_sample
        self._setup.names = list(over_time.columns)
        self._reasons = reasons
        self._over_time = over_time
        kept = [*self._names, *reasons.index[reasons.any(axis=1)]]
        self._refit = TwoPass(
            endog.with_factors(kept), None, betas="covariance", intercept=intercept
        )

    @classmethod
    def choosing(
        cls,
        formula: str,
        data: Data,
        subset: Subset,
        controls: Controls | None = None,
        seed: Seed = None,
        keep: Names = (),
        missing: Missing = "drop",
        *,
        screen: bool = False,
        **keys: Any,
    ) -> DoubleSelection:
        """Build the model by running the lassos. The options are :func:`double_selection`'s."""
        check_missing(missing, Missing, "double_selection")
        screen = check_flag("screen", screen)
        new, intercept = sample_from_formula(formula, data, subset, missing, **keys)
        sample = with_controls(new, controls, data, subset, missing, **keys)
        control_names = sample.factor_names[new.nfactors :]
        if not new.nfactors:
            raise ValueError('The formula names no new factor. Name at least one: "returns ~ new".')
        is_forced = np.isin(control_names, factor_list(keep, "keep", control_names))
        fixed_terms = new.nfactors + int(is_forced.sum())
        if intercept:
            fixed_terms += 1
        max_controls = _room_for_controls(sample, fixed_terms)
        with explained(sample):
            sample.moments.check_factors_vary()
        rng = generator(seed_sequence(seed))
        is_dropped = np.zeros(len(control_names), dtype=bool)
        if screen:
            is_dropped = looks_like_noise(sample.moments, new.nfactors) & ~is_forced
        selection = Selection.of(
            sample.moments, new.nfactors, ~is_dropped, max_controls, intercept, rng
        )
        reason_names = ["keep", "mean returns"]
        reason_names += [f"covariances with {name}" for name in new.factor_names]
        reasons = np.vstack([is_forced, selection.across_assets])
        over_time = selection.over_time | is_forced
        return cls(
            sample,
            None,
            reasons=pd.DataFrame(reasons.T, control_names, reason_names),
            over_time=pd.DataFrame(over_time.T, control_names, new.factor_names),
            is_bounded=selection.is_bounded,
            intercept=intercept,
            seed=int(seed) if isinstance(seed, int | np.integer) else None,
            formula_sample=new if sample.nobs < new.nobs else None,
            screened_out=list(compress(control_names, is_dropped)) if screen else None,
        )

    def _formula_terms(self) -> list[Term]:
        """Return the terms of the formula, which gave the new factors but not the controls."""
        if self._formula_sample is not None:
            return terms_of(self._formula_sample)
        whole = self._sample
        while whole.origin is not None:  # part of a sample keeps the coding of the whole
            whole, _ = whole.origin
        new_factors = whole.factors[:, : len(self._names)]
        return terms_of(replace(whole, factors=new_factors, factor_names=self._names))

    def _factor_residuals(self) -> np.ndarray:
        """Return each new factor's residual on the controls that were chosen for it over time.

        As in the authors' program, there is no constant.
        """
        new, controls = np.split(self._sample.moments.raw_factors, [len(self._names)])
        residuals = []
        for factor, mask in zip(new, self._over_time.to_numpy(bool).T):
            regressors = np.reshape(list(compress(controls, mask)), (-1, self.nobs)).T
            regressors = regressors / regressors.std(axis=0)
            slopes = np.linalg.lstsq(regressors, factor, rcond=None)[0]
            residuals.append(factor - regressors @ slopes)
        return np.array(residuals)

    @checked_options
    def fit(
        self,
        cov_type: CovType = "misspec",
        *,
        maxlags: Lags = 0,
        kernel: Kernel = "bartlett",
        prewhiten: bool = False,
        cov_kwds: Mapping[str, object] | None = None,
    ) -> DoubleSelectionResults:
        """Fit the two-pass regression on the new factors and the selected controls."""
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        check_choice("cov_type", cov_type, KINDS)
        refit = self._refit.fit(**lags)
        return DoubleSelectionResults(
            self,
            refit,
            self._factor_residuals(),
            self._reasons,
            self._formula_terms,
            cov_type,
            lags,
        )

    def predict(self, params: ByName, exog: None = None) -> pd.Series:
        raise UnavailableError(
            "The new factors alone give no expected returns. The results' refit has the whole "
            "model."
        )


def _room_for_controls(sample: Sample, fixed_terms: int) -> int:
    """Return how many controls the lassos may select, and refuse a sample with no room.

    The refit has ``fixed_terms`` coefficients in any case, and keeps one degree of freedom.
    """
    spare_assets = sample.nassets - fixed_terms - 1
    if spare_assets < 1 or min(sample.nassets, sample.nobs) < _MIN_ROWS:
        raise UnavailableError(
            f"Choosing controls needs at least {max(_MIN_ROWS, fixed_terms + 2)} "
            f"assets here, and {_MIN_ROWS} periods, but N = {sample.nassets} and T = "
            f"{sample.nobs}. Use more, or name the controls in fi.twopass."
        )
    return min(spare_assets, sample.nobs // 2)


@checked_options
def double_selection(
    formula: str,
    data: Data,
    controls: Controls,
    seed: Seed = None,
    *,
    keep: Names = (),
    screen: bool = False,
    cov_type: CovType = "misspec",
    maxlags: Lags = 0,
    kernel: Kernel = "bartlett",
    prewhiten: bool = False,
    subset: Subset = None,
    missing: Missing = "drop",
    entity: Key = None,
    time: Key = None,
) -> DoubleSelectionResults:
    """Test whether new factors add to a zoo of old ones (Feng, Giglio and Xiu 2020).

    One lasso across the assets selects the controls whose covariances explain the mean returns.
    Another selects those that explain each new factor's covariances. The estimates are the new
    factors' prices of covariance risk, from an OLS cross-section on the new factors and all the
    selected controls. This function needs scikit-learn.

    Parameters
    ----------
    formula, data
        As in :meth:`TwoPass.from_formula`; the right side has the new factors.
    controls : list of str, str or DataFrame
        Names of columns or blocks in ``data``; a formula's right side, such as ``"cols('z*')"``;
        or a table, matched by date. Any that are among the new factors are left out.
    seed : int, optional
        Splits the assets into the five folds that choose each penalty. The selection varies with
        the seed.
    keep : str or list of str
        Controls that always stay.
    screen : bool
        First drop the controls whose correlations with the assets cannot be told from those of
        noise, by a test at 5% over the number of controls. Without this the lassos keep much of
        any noise, which widens the intervals. With it, a weak control that matters can be dropped,
        which biases the estimates. The controls in ``keep`` are never dropped.
    cov_type : {"misspec", "authors"}
        "misspec" gives the misspecification-robust standard errors of the final cross-section.
        "authors" gives the paper's, which take the covariances as known. With a few dozen assets,
        the paper's errors find a useless factor priced most of the time.
    maxlags, kernel, prewhiten
        As in :meth:`TwoPass.fit`.
    subset, missing, entity, time
        As in :meth:`TwoPass.from_formula`.

    Examples
    --------
    >>> data = fi.datasets.load_french()
    >>> fit = fi.double_selection("returns ~ mom", data, ["mkt", "smb", "hml"], seed=0)
    >>> "hml" in fit.selected
    True
    """
    model = DoubleSelection.choosing(
        formula,
        data,
        subset,
        controls,
        seed,
        keep,
        missing,
        screen=screen,
        entity=entity,
        time=time,
    )
    return model.fit(cov_type, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten)


COMMAND = Command(
    "double-selection",
    DoubleSelection.choosing,
    [
        Flag("controls", "double selection: a formula's right side", metavar="TERMS"),
        Flag("keep", "double selection: a control that stays", metavar="FACTOR", repeated=True),
        Switch("screen", "double selection: first drop controls like noise (default: no)"),
    ],
    ["cov_type", *LAG_OPTIONS],
    seeded=True,
)
