"""Double selection (Feng, Giglio and Xiu 2020): choose the controls, then refit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from ...errors import UnavailableError, check_choice, checked_options
from ...inference.lags import LAG_OPTIONS, lag_options
from ...inference.sets.hypothesis import factor_list
from ...inference.singular_errors import explained
from ...resampling.runner import generator, seed_sequence
from ..shared.command import Command, Flag
from ..shared.model import AssetModel, WithoutCriterion, check_missing
from ..twopass import TwoPass
from .lasso import FOLDS, Selection
from .results import KINDS, DoubleSelectionResults

Controls = str | Sequence[str] | Tabular


class DoubleSelection(WithoutCriterion, AssetModel, kind="double selection"):
    """The model behind :func:`double_selection`, once its controls have been chosen.

    ``reasons`` has a row for each control, and a column for each reason to keep it. ``over_time``
    has a column for each new factor. So a saved fit needs neither its seed nor scikit-learn.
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
    ) -> None:
        own = {"reasons": reasons, "over_time": over_time, "is_bounded": is_bounded}
        super().__init__(endog, exog, "raise", intercept=intercept, **own)
        self._setup.names, self._reasons = list(over_time.columns), reasons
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
        **keys: Any,
    ) -> DoubleSelection:
        check_missing(missing, Missing, "double_selection")
        new, intercept = sample_from_formula(formula, data, subset, missing, **keys)
        sample = with_controls(new, controls, data, subset, missing, **keys)
        names, count = sample.factor_names[new.nfactors :], new.nfactors
        if not count:
            raise ValueError('The formula names no new factor. Name at least one: "returns ~ new".')
        forced = np.isin(names, factor_list(keep, "keep", names))
        room = sample.nassets - count - intercept - int(forced.sum()) - 1
        if room < 1 or min(sample.nassets, sample.nobs) < 2 * FOLDS:
            raise UnavailableError(
                f"Choosing controls needs at least {max(2 * FOLDS, sample.nassets - room + 1)} "
                f"assets here, and {2 * FOLDS} periods, but N = {sample.nassets} and T = "
                f"{sample.nobs}. Use more, or name the controls in fi.twopass."
            )
        with explained(sample):
            sample.moments.check_factors_vary()
        rng = generator(seed_sequence(seed))
        found = Selection.of(sample.moments, count, min(room, sample.nobs // 2), intercept, rng)
        columns = ["keep", "mean returns", *(f"covariances with {own}" for own in new.factor_names)]
        return cls(
            sample,
            None,
            reasons=pd.DataFrame(np.vstack([forced, found.across_assets]).T, names, columns),
            over_time=pd.DataFrame((found.over_time | forced).T, names, new.factor_names),
            is_bounded=found.is_bounded,
            intercept=intercept,
        )

    def _unexplained(self) -> np.ndarray:
        """Each new factor's residual on the controls that were chosen for it over time.

        As in the authors' program, there is no constant.
        """
        new, controls = np.split(self._sample.moments.raw_factors, [len(self._names)])
        residuals = []
        for factor, mask in zip(new, self._over_time.to_numpy(bool).T):
            own = np.reshape(list(compress(controls, mask)), (-1, self.nobs)).T
            own = own / own.std(axis=0)
            residuals.append(factor - own @ np.linalg.lstsq(own, factor, None)[0])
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
        lags = lag_options(maxlags, kernel, prewhiten, cov_kwds)
        check_choice("cov_type", cov_type, KINDS)
        refit = self._refit.fit(**lags)
        return DoubleSelectionResults(
            self, refit, self._unexplained(), self._reasons, cov_type, lags
        )

    def predict(self, params: ByName, exog: None = None) -> pd.Series:
        raise UnavailableError(
            "The new factors alone give no expected returns. The results' refit has the whole "
            "model."
        )


@checked_options
def double_selection(
    formula: str,
    data: Data,
    controls: Controls,
    seed: Seed = None,
    *,
    keep: Names = (),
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

    A lasso across the assets chooses the controls whose covariances explain the mean returns, and
    another those that explain each new factor's covariances. The estimates are the new factors'
    prices of covariance risk, from ols on all that were chosen. It needs scikit-learn.

    Parameters
    ----------
    formula, data
        As in :meth:`TwoPass.from_formula`; the right side has the new factors.
    controls : list of str, str or DataFrame
        Names of columns or blocks in ``data``; a formula's right side, such as ``"cols('z*')"``;
        or a table, matched by date. Any that are among the new factors are left out.
    seed : int, optional
        For the five folds of assets that choose each penalty. The selection varies with it.
    keep : str or list of str
        Controls that always stay.
    cov_type : {"misspec", "authors"}
        The refit's misspecification-robust errors, or the paper's. Those take the covariances as
        known, and with a few dozen assets find a useless factor priced most of the time.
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
        formula, data, subset, controls, seed, keep, missing, entity=entity, time=time
    )
    return model.fit(cov_type, maxlags=maxlags, kernel=kernel, prewhiten=prewhiten)


COMMAND = Command(
    "double-selection",
    DoubleSelection.choosing,
    [
        Flag("controls", "double selection: a formula's right side", metavar="TERMS"),
        Flag("keep", "double selection: a control that stays", metavar="FACTOR", repeated=True),
    ],
    ["cov_type", *LAG_OPTIONS],
    seeded=True,
)
