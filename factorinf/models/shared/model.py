"""What the models of a T x N table of returns share: data handling, formulas and saving."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar, get_args

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModel

from ...aliases import ByName, Data, Key, Missing, MissingOrAvailable, Subset, Tabular
from ...core.linalg import Array
from ...data.inputs.characteristics import from_columns
from ...data.inputs.numbers import finite
from ...data.samples.from_wide import sample_from_arrays, sample_from_formula
from ...data.samples.sample import Sample
from ...errors import (
    UnavailableError,
    UnknownOptionError,
    check_choice,
    check_flag,
    listing,
    refuse_unknown,
)
from ...inference.setup import Setup
from ...persist import Saved, State
from .helptext import with_help_of

ModelType = TypeVar("ModelType", bound="AssetModel")


class Model(Saved, LikelihoodModel):
    """A statsmodels model that labels its own parameters.

    statsmodels' data handling is bypassed: it copies the data, takes every array option as
    row-aligned, and labels results by position.
    """

    k_constant = 0
    _endog_name = "returns"

    @property
    def _names(self) -> list[str]:
        raise NotImplementedError

    @cached_property
    def data(self) -> SimpleNamespace:
        """The names, where statsmodels' own functions look for them."""
        names = list(self._names)
        return SimpleNamespace(
            param_names=names, cov_names=names, xnames=names, ynames=self._endog_name
        )

    def _vector(self, params: ByName) -> Array:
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

    def information(self, params: ByName) -> Array:
        """Minus the Hessian."""
        return -self.hessian(params)


class WithoutCriterion:
    """For a model whose estimates maximise nothing that its data alone define."""

    def loglike(self, params: ByName) -> float:
        """Refuse: there is no likelihood."""
        raise UnavailableError(
            "This estimator has no likelihood, and no fixed criterion to stand in for one."
        )

    score = hessian = loglike


def _is_named(series: pd.Series) -> bool:
    return series.index.dtype.kind not in "iu"


@cache
def _option_names(call: Callable[..., object]) -> list[str]:
    return [name for name in inspect.signature(call).parameters if name not in ("endog", "exog")]


class AssetModel(Model):
    """A model of returns (T x N) on factors (T x K). A subclass fills in ``_setup.names``."""

    _missing_choices: ClassVar[object] = Missing

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        build = inspect.getattr_static(cls, "from_formula").__func__
        documented = with_help_of(cls, build, vars(AssetModel)["from_formula"].__doc__)
        cls.from_formula = classmethod(documented)  # type: ignore[assignment]

    def __init__(
        self,
        endog: Tabular | Sample,
        exog: Tabular | None,
        missing: MissingOrAvailable,
        **options: object,
    ) -> None:
        check_missing(missing, self._missing_choices, type(self).__name__)
        sample = endog
        if not isinstance(sample, Sample):
            sample = sample_from_arrays(endog, exog, missing, None, has_costs(options))
        self.intercept = check_flag("intercept", options["intercept"])
        self._sample, self._options = sample, options
        self._setup = Setup(sample, sample, self.intercept)
        self.formula, self.nobs, self.nassets = sample.formula, sample.nobs, sample.nassets
        self.endog, self.exog = _read_only(sample.returns), _read_only(sample.factors)
        if not sample.nfactors:
            raise ValueError('The model has no factors. Name at least one: "returns ~ mkt".')
        if sample.nobs < sample.nfactors + 2:
            raise ValueError(
                f"Too few periods: T = {sample.nobs}, but {sample.nfactors} factors need at least "
                f"{sample.nfactors + 2}. Use a longer sample or fewer factors."
            )

    @property
    def _names(self) -> list[str]:
        return self._setup.names

    @classmethod
    def from_formula(
        cls: type[ModelType],
        formula: str,
        data: Data = None,
        subset: Subset = None,
        *,
        missing: MissingOrAvailable = "drop",
        entity: Key = None,
        time: Key = None,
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
        missing : {"drop", "raise", "available"}
            What to do with rows that lack a value. "available" keeps each asset on its own dates,
            in two-pass and factor regressions.
        entity, time : str, optional
            The columns or index levels that name the asset and the date of a long table. ``time``
            alone names the date column of a wide one.
        **options
            The options of the class.
        """
        known = [*_option_names(cls.__init__)[1:], "subset", "entity", "time"]
        for name in options.keys() & _option_names(cls.fit):
            raise UnknownOptionError(f"{name} is an option of the fit: write .fit({name}=...).")
        refuse_unknown(options, known, cls.__name__)
        check_missing(missing, cls._missing_choices, cls.__name__)
        for name in options.keys() & {"characteristics", "groups"}:
            options[name] = from_columns(options[name], data, entity, name)
        rf = options.pop("rf", None)
        sample, intercept = sample_from_formula(
            formula, data, subset, missing, entity, time, rf, has_costs(options)
        )
        return cls(sample, None, **with_intercept(options, intercept))  # type: ignore[call-arg]

    def _state(self) -> State:
        self._sample.check_unchanged()
        return {"sample": self._setup.given, "options": self._options}

    @classmethod
    def _from_state(cls: type[ModelType], state: State) -> ModelType:
        return cls(state["sample"], None, **state["options"])


def check_missing(missing: object, choices: object, model: str) -> None:
    if missing == "available" and missing not in get_args(choices):
        raise ValueError(
            f'{model} needs a balanced panel, so it has no missing="available". Use "drop", or '
            "fi.twopass with ols or wls."
        )
    check_choice("missing", missing, choices)


def has_costs(options: Mapping[str, object]) -> bool:
    """Whether the options say what the assets cost, so that the model itself can check them."""
    return options.get("costs") is not None or options.get("payoff") is not None


def setup_of(model: AssetModel) -> Setup:
    return model._setup  # noqa: SLF001


def options_of(model: AssetModel) -> Mapping[str, object]:
    return model._options  # noqa: SLF001


def on_sample(model: ModelType, sample: Sample) -> ModelType:
    """The same model on another sample."""
    build: Callable[..., ModelType] = type(model)
    return build(sample, None, **options_of(model))


def with_intercept(options: dict[str, Any], in_formula: bool) -> dict[str, Any]:
    """A model's options, with the intercept as the formula has it unless they remove it."""
    if not in_formula and options.get("intercept"):
        raise ValueError("intercept=True contradicts the formula's - 1. Leave one of them out.")
    return {"intercept": in_formula, **options}


def asset_costs(sample: Sample, costs: ByName | None) -> pd.Series | None:
    """The option ``costs`` as one finite number for each asset, under its name."""
    if costs is None:
        return None
    costs = np.full(sample.nassets, costs) if np.isscalar(costs) else costs
    values = finite(sample.by_asset(costs, "costs"), "costs")
    if values.size != sample.nassets or not values.any():
        raise ValueError("costs must be one number for each asset, and not all of them 0.")
    return pd.Series(values.ravel(), sample.assets)


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
