"""The base classes of models: their data, their formulas and how they are saved."""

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
from ...data.inputs.rows import with_index_keys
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
        """Return the parameters as an array. A Series or dict is matched by name."""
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
        """Return the information matrix, which is minus the Hessian."""
        return -self.hessian(params)


class WithoutCriterion:
    """A mixin for a model whose estimates do not maximise a fixed function of the data."""

    def loglike(self, params: ByName) -> float:
        """Refuse: there is no likelihood."""
        raise UnavailableError(
            "This estimator has no likelihood, and no fixed criterion to stand in for one."
        )

    score = hessian = loglike


def _is_named(series: pd.Series) -> bool:
    """Return whether the index holds labels, rather than integer positions."""
    return series.index.dtype.kind not in "iu"


@cache
def _option_names(call: Callable[..., object]) -> list[str]:
    """Return the names of a function's parameters, apart from the data."""
    return [name for name in inspect.signature(call).parameters if name not in ("endog", "exog")]


class AssetModel(Model):
    """A model of returns (T x N) on factors (T x K). A subclass fills in ``_setup.names``."""

    _missing_choices: ClassVar[object] = Missing

    def __init_subclass__(cls, **options: Any) -> None:
        """Give each model its own ``from_formula``, whose help lists that model's options."""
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
        if isinstance(endog, Sample):
            sample = endog
        else:
            sample = sample_from_arrays(endog, exog, missing, None, has_costs(options))
        self.intercept = check_flag("intercept", options["intercept"])
        self._sample = sample
        self._options = options  # the keywords with which the class builds this model again
        self._setup = Setup(sample, sample, self.intercept)
        self.formula = sample.formula
        self.nobs = sample.nobs
        self.nassets = sample.nassets
        self.endog = _read_only(sample.returns)
        self.exog = _read_only(sample.factors)
        _check_size(sample)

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
            in two-pass and factor regressions. A formula drops such rows by default, as in
            statsmodels, whereas the class itself refuses them.
        entity, time : str, optional
            The columns or index levels that name the asset and the date of a long table. ``time``
            alone names the date column of a wide one.
        **options
            The options of the class.
        """
        cls._check_option_names(options)
        check_missing(missing, cls._missing_choices, cls.__name__)
        data, entity, time = with_index_keys(data, entity, time)
        for name in options.keys() & {"characteristics", "groups"}:
            options[name] = from_columns(options[name], data, entity, name)
        rf = options.pop("rf", None)
        sample, intercept = sample_from_formula(
            formula, data, subset, missing, entity, time, rf, has_costs(options)
        )
        return cls(sample, None, **with_intercept(options, intercept))  # type: ignore[call-arg]

    @classmethod
    def _check_option_names(cls, options: Mapping[str, object]) -> None:
        """Refuse an option that belongs to ``fit``, or that the class does not have."""
        for name in options.keys() & _option_names(cls.fit):
            raise UnknownOptionError(f"{name} is an option of the fit: write .fit({name}=...).")
        class_options = _option_names(cls.__init__)[1:]  # without self
        refuse_unknown(options, [*class_options, "subset", "entity", "time"], cls.__name__)

    def _state(self) -> State:
        self._sample.check_unchanged()
        return {"sample": self._setup.user_sample, "options": self._options}

    @classmethod
    def _from_state(cls: type[ModelType], state: State) -> ModelType:
        return cls(state["sample"], None, **state["options"])


def _check_size(sample: Sample) -> None:
    """Refuse a sample without factors, or too short to regress the returns on them."""
    if not sample.nfactors:
        raise ValueError('The model has no factors. Name at least one: "returns ~ mkt".')
    min_periods = sample.nfactors + 2  # one more than the K slopes and the constant
    if sample.nobs < min_periods:
        raise ValueError(
            f"Too few periods: T = {sample.nobs}, but {sample.nfactors} factors need at least "
            f"{min_periods}. Use a longer sample or fewer factors."
        )


def check_missing(missing: object, choices: object, model: str) -> None:
    """Refuse a value of ``missing`` outside ``choices``, the Literal type that the model takes."""
    if missing == "available" and missing not in get_args(choices):
        raise ValueError(
            f'{model} needs a balanced panel, so it has no missing="available". Use "drop", or '
            "fi.twopass with ols or wls."
        )
    check_choice("missing", missing, choices)


def has_costs(options: Mapping[str, object]) -> bool:
    """Return whether the options say what the assets cost. The model then checks their level."""
    return options.get("costs") is not None or options.get("payoff") is not None


def setup_of(model: AssetModel) -> Setup:
    return model._setup  # noqa: SLF001


def options_of(model: AssetModel) -> Mapping[str, object]:
    return model._options  # noqa: SLF001


def on_sample(model: ModelType, sample: Sample) -> ModelType:
    """Return the same model, with the same options, on another sample."""
    build: Callable[..., ModelType] = type(model)
    return build(sample, None, **options_of(model))


def with_intercept(options: dict[str, Any], in_formula: bool) -> dict[str, Any]:
    """Return the options with ``intercept`` set: as in the formula, unless they turn it off."""
    if not in_formula and options.get("intercept"):
        raise ValueError("intercept=True contradicts the formula's - 1. Leave one of them out.")
    return {"intercept": in_formula, **options}


def asset_costs(sample: Sample, costs: ByName | None) -> pd.Series | None:
    """Return the option ``costs`` as one finite number for each asset, under the asset's name."""
    if costs is None:
        return None
    if np.isscalar(costs):
        costs = np.full(sample.nassets, costs)
    values = finite(sample.by_asset(costs, "costs"), "costs")
    if values.size != sample.nassets or not values.any():
        raise ValueError("costs must be one number for each asset, and not all of them 0.")
    return pd.Series(values.ravel(), sample.assets)


def term_names(factors: list[str], intercept: bool) -> list[str]:
    """Return the factors' names, after "Intercept" if the model has one."""
    if intercept:
        return ["Intercept", *factors]
    return list(factors)


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
