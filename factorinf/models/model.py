"""What the models of a T x N table of returns share: data handling, formulas and saving."""

from __future__ import annotations

import inspect
from functools import cached_property
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModel

from ..core.linalg import Array
from ..core.moments import Moments, Returns
from ..data import build
from ..data.sample import Sample
from ..errors import UnavailableError, UnknownOptionError, check_flag, listing, refuse_unknown
from ..persist import Saved
from .explain import explained

ModelType = TypeVar("ModelType", bound="AssetModel")


class Model(Saved, LikelihoodModel):
    """A statsmodels model that labels its own parameters.

    statsmodels' data handling is bypassed: it copies the data, takes every array option as
    row-aligned, and labels results by position.
    """

    k_constant = 0
    _names: list[str]
    _endog_name = "returns"

    @cached_property
    def data(self) -> SimpleNamespace:
        """The names, where statsmodels' own functions look for them."""
        names = list(self._names)
        return SimpleNamespace(
            param_names=names, cov_names=names, xnames=names, ynames=self._endog_name
        )

    def _vector(self, params: Any) -> Array:
        """Parameters as an array; a Series or dict is matched by name."""
        if isinstance(params, pd.Series | dict) and set(self._names) <= set(params.keys()):
            params = [params[name] for name in self._names]
        elif isinstance(params, dict) or (isinstance(params, pd.Series) and _is_named(params)):
            raise ValueError(f"params must be labelled {listing(self._names)}.")
        vector = np.asarray(params)
        if vector.shape != (len(self._names),):
            raise ValueError(
                f"params needs {len(self._names)} values, for {listing(self._names)}; "
                f"got shape {vector.shape}."
            )
        return vector

    def information(self, params: Any) -> Array:
        """Minus the Hessian."""
        return -self.hessian(params)


def _is_named(series: pd.Series) -> bool:
    return series.index.dtype.kind not in "iu"


def _option_names(model: type) -> list[str]:
    return [name for name in inspect.signature(model).parameters if name not in ("endog", "exog")]


class AssetModel(Model):
    """A model of returns (T x N) on factors (T x K)."""

    def __init__(self, endog: Any, exog: Any, missing: str, **options: Any) -> None:
        sample = endog if isinstance(endog, Sample) else build.from_arrays(endog, exog, missing)
        self._sample, self._options = sample, options
        self._input = sample  # what the model is rebuilt from; an SDF's payoffs differ from it
        self.intercept = check_flag("intercept", options["intercept"])
        self.formula, self.nobs, self.nassets = sample.formula, sample.nobs, sample.nassets
        self.endog, self.exog = _read_only(sample.returns), _read_only(sample.factors)
        if not sample.nfactors:
            raise ValueError('The model has no factors. Name at least one: "returns ~ mkt".')
        if sample.nobs < sample.nfactors + 2:
            raise ValueError(
                f"Too few periods: T = {sample.nobs}, but {sample.nfactors} factors need at least "
                f"{sample.nfactors + 2}. Use a longer sample or fewer factors."
            )
        self._moments = Moments(Returns(sample.returns), np.ascontiguousarray(sample.factors.T))

    @classmethod
    def from_formula(
        cls: type[ModelType],
        formula: str,
        data: Any = None,
        subset: Any = None,
        *,
        missing: str = "drop",
        entity: Any = None,
        time: Any = None,
        **options: Any,
    ) -> ModelType:
        """Build the model from a formula such as ``"returns ~ mkt + smb + hml"``.

        Parameters
        ----------
        formula : str
            Assets on the left and factors on the right. It is code, as in patsy: do not pass a
            formula from someone you do not trust.
        data : DataFrame or mapping
            Columns, and T x N blocks under one name. Rows are matched by date. Names that are not
            found here are looked for in the calling code.
        subset : slice, boolean mask or list of dates, optional
            The dates to use, such as ``slice("1963-07", "2006")``. Lags are taken first.
        missing : {"drop", "raise"}
            What to do with rows that lack a value.
        entity, time : str, optional
            The columns or index levels that name the asset and the date of a long table. ``time``
            alone names the date column of a wide one.
        **options
            The options of the class.
        """
        known = [*_option_names(cls), "subset", "entity", "time"]
        for name in options.keys() & inspect.signature(cls.fit).parameters.keys():
            raise UnknownOptionError(f"{name} is an option of the fit: write .fit({name}=...).")
        refuse_unknown(options, known, cls.__name__)
        rf = options.pop("rf", None)
        sample, intercept = build.from_formula(formula, data, subset, missing, entity, time, rf)
        return cls(sample, None, **with_intercept(options, intercept))  # type: ignore[call-arg]

    def _on(self: ModelType, sample: Sample) -> ModelType:
        """The same model on another sample."""
        return type(self)(sample, None, **self._options)  # type: ignore[call-arg]

    def _state(self) -> dict[str, Any]:
        self._sample.check_unchanged()
        return {"sample": self._input, "options": self._options}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return cls(state["sample"], None, **state["options"])  # type: ignore[call-arg]

    def _explained(self) -> Any:
        self._sample.check_unchanged()
        return explained(self._sample, self._names)

    def _need_assets(self, count: int) -> None:
        if self.nassets < count:
            raise ValueError(
                f"Too few assets: N = {self.nassets}, but the model has {count} coefficients "
                f"({listing(self._names)}). Use at least {count} assets, or fewer factors."
            )

    def _need_periods(self, count: int, purpose: str, way_out: str = "") -> None:
        if self.nobs < count:
            raise UnavailableError(
                f"{purpose} needs at least T = {count} periods for N = {self.nassets} assets and "
                f"K = {self._sample.nfactors} factors, but T = {self.nobs}. Use fewer assets or a "
                f"longer sample{way_out}."
            )


def with_intercept(options: dict[str, Any], in_formula: bool) -> dict[str, Any]:
    """A model's options, with the intercept as the formula has it unless they remove it."""
    if not in_formula and options.get("intercept"):
        raise ValueError("intercept=True contradicts the formula's - 1. Leave one of them out.")
    return {"intercept": in_formula, **options}


def asset_costs(sample: Sample, costs: Any) -> pd.Series | None:
    """The option ``costs`` as one finite number for each asset, under its name."""
    if costs is None:
        return None
    costs = np.full(sample.nassets, costs) if np.isscalar(costs) else costs
    values = finite(sample.by_asset(costs, "costs"), "costs")
    if values.size != sample.nassets or not values.any():
        raise ValueError("costs must be one number for each asset, and not all of them 0.")
    return pd.Series(values.ravel(), sample.assets)


def finite(value: Any, option: str) -> Array:
    """A copy of an option's values as floats, which must all be finite."""
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{option} must hold numbers only: {error}") from None
    if not np.isfinite(values).all():
        rows = np.flatnonzero(~np.isfinite(values).reshape(len(np.atleast_1d(values)), -1).all(1))
        labels = value.index[rows] if isinstance(value, pd.Series | pd.DataFrame) else rows
        raise ValueError(f"{option} has missing or infinite values in the rows {listing(labels)}.")
    return values


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
