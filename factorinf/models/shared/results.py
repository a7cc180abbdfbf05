"""statsmodels' results interface, labelled with pandas."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from ...aliases import Labelled, Restrictions, Tabular
from ...core.distributions.critical_values import hotelling_scale
from ...core.linalg import Array, SingularError, inverse
from ...core.variance.influence import Variance
from ...data.dates.calendar import describe_span
from ...data.samples.sample import Sample
from ...data.samples.terms import Term, terms_of
from ...errors import UnavailableError, check_alpha, listing
from ...inference import table_rows
from ...inference.advice import kernel_advice
from ...inference.combinations import by_name, linear_combinations, square_by_name
from ...inference.interfaces import Column, Figure, Fit, Record
from ...inference.pvalues import check_enough_cosines
from ...inference.serial_dependence import SerialSource, serial_notes
from ...inference.table_rows import Statistic
from ...persist import Saved, State
from ...report.captions import check_scale, scale_notes
from ...report.numbers import format_numbers, format_pvalue
from ...report.table import Table
from ...version import __version__
from .model import AssetModel, Model, on_sample, options_of, setup_of
from .reloading import warn_of_changes
from .term_tests import pairwise_tests, wald_tests

# Beyond this many parameters, only their variances are saved: a first pass has N (K + 1).
_MOST_SAVED = 200
R = TypeVar("R", bound="Results")
A = TypeVar("A", bound="AssetResults")


@lru_cache(maxsize=32)
def _as_index(names: tuple[str, ...]) -> pd.Index:
    """pandas takes a fifth of a small fit's time over this."""
    return pd.Index(list(names))


class Results(Saved, Fit, LikelihoodModelResults):
    """Estimates and their covariance, which a subclass gives as ``_covariance``."""

    scale = 1.0
    k_constant = 0
    cov_type: str
    _use_t = False
    df_resid: float = np.inf
    _long_run = Variance()

    def __init__(
        self, model: Model, names: list[str], params: Array, options: Mapping[str, object]
    ) -> None:
        self.model, self._names, self._params, self._options = model, names, params, options
        self.nobs: int = model.nobs
        self.df_model = len(params)

    @cached_property
    def _index(self) -> pd.Index:
        return _as_index(tuple(self._names)).view()

    @cached_property
    def params(self) -> pd.Series:  # type: ignore[override]
        """The estimates."""
        return self._labelled(self._params)

    @cached_property
    def _covariance(self) -> Array:
        raise NotImplementedError

    def _use_lags(self, long_run: Variance) -> None:
        self._long_run = long_run
        self.maxlags = long_run.width
        if long_run.cosines:
            self._use_t = True
            self.df_resid = long_run.cosines

    def _labelled(self, values: Array) -> Labelled:
        if values.ndim == 1:
            return pd.Series(values.copy(), self._index, copy=False)
        return pd.DataFrame(values, self._index, self._index, copy=True)

    @cached_property
    def _errors(self) -> Array:
        return np.sqrt(np.maximum(self._covariance.diagonal(), 0))

    @property
    def _degrees(self) -> Array | float:
        """Of the t-ratios: one number for each, where they rest on different periods."""
        return self.df_resid

    def _degrees_of(self, weights: Array | None) -> float:
        """The fewest among the parameters that some restrictions involve."""
        if weights is None or np.ndim(self._degrees) == 0:
            return self.df_resid
        return float(np.asarray(self._degrees)[weights.any(axis=0)].min())

    @property
    def bse(self) -> pd.Series:
        """Standard errors."""
        return self._labelled(self._errors)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self._labelled(self._params) / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of the t-ratios."""
        lower = -np.abs(self.tvalues.to_numpy())
        tail = special.stdtr(self._degrees, lower) if self.use_t else special.ndtr(lower)
        return self._labelled(2 * tail)

    @property
    def llf(self) -> float:
        """The model's ``loglike`` at the estimates."""
        return float(self.model.loglike(self._params))

    @property
    def normalized_cov_params(self) -> pd.DataFrame:  # type: ignore[override]
        return self.cov_params()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals, with the lower ends in column 0 and the upper ends in column 1."""
        level = check_alpha(alpha) / 2
        quantile = special.stdtrit(self._degrees, level) if self.use_t else special.ndtri(level)
        ends = self._params[:, None] + (quantile * self._errors)[:, None] * [1, -1]
        return pd.DataFrame(ends, self._index)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each term: estimate, std_error, statistic, pvalue, lower and upper."""
        lower, upper = self.conf_int(alpha).to_numpy().T
        columns = {"estimate": self._params, "std_error": self._errors}
        tests = {"statistic": self.tvalues.to_numpy(), "pvalue": self.pvalues.to_numpy()}
        index = self._index.rename("term")
        return pd.DataFrame({**columns, **tests, "lower": lower, "upper": upper}, index, copy=True)

    def _plain(self, weights: Array | None = None) -> LikelihoodModelResults:
        """The same numbers as bare arrays, which statsmodels' own tests need."""
        plain = LikelihoodModelResults(self.model, self._params, self._covariance, use_t=self.use_t)
        plain.df_resid = self._degrees_of(weights)
        return plain

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: ArrayLike | None = None,
        scale: float | None = None,
        cov_p: Tabular | None = None,
        other: ArrayLike | None = None,
    ) -> Labelled:
        """Return the estimates' covariance, or that of ``r_matrix @ params``, as in statsmodels."""
        if column is not None and np.asarray(column).dtype.kind in "UO":
            return self.cov_params(scale=scale, cov_p=cov_p).loc[column, column]
        weights, others = (self._in_order(own) for own in (r_matrix, other))
        covariance = self._plain().cov_params(
            weights, column, scale, self._given_covariance(cov_p), others
        )
        return self._labelled(covariance) if r_matrix is None and column is None else covariance

    def _in_order(self, weights: Restrictions | None) -> Restrictions | None:
        """Weights on the parameters in their order, with the shape that they came in."""
        if isinstance(weights, dict):
            weights = pd.Series(weights)
        if not isinstance(weights, pd.Series | pd.DataFrame):
            return weights
        values = np.asarray(by_name(self._names, weights))
        return values.ravel() if weights.ndim == 1 else values

    def _given_covariance(self, cov_p: Tabular | None) -> Array | None:
        return None if cov_p is None else square_by_name(self._names, cov_p, "cov_p")

    def t_test(
        self, r_matrix: Restrictions, cov_p: Tabular | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses such as ``"smb = hml"`` one by one, as in statsmodels."""
        restrictions = linear_combinations(self._names, r_matrix)
        if not (np.diag(self.cov_params(restrictions[0], cov_p=cov_p)) > 0).all():
            raise UnavailableError(f"{r_matrix!r} tests a value that has no sampling variance.")
        return self._plain(restrictions[0]).t_test(
            restrictions, self._given_covariance(cov_p), use_t
        )

    def wald_test(
        self,
        r_matrix: Restrictions,
        cov_p: Tabular | None = None,
        invcov: Tabular | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> ContrastResults:
        """Test linear hypotheses such as ``"smb = 0, hml = 0"`` jointly, as in statsmodels.

        With cosine errors, and for Fama-MacBeth regressions, the default is Hotelling's test. For q
        restrictions and n degrees of freedom it compares ``W (n - q + 1) / (n q)`` with
        F(q, n - q + 1). ``use_f=False`` compares the Wald statistic W with a chi-square.
        """
        restrictions = linear_combinations(self._names, r_matrix)
        if cov_p is None and invcov is None:
            check_enough_cosines(len(restrictions[0]), self._long_run.cosines)
        is_hotelling = self._has_hotelling_tests and (self.use_t if use_f is None else use_f)
        if is_hotelling:
            use_f = False
        rows = r_matrix[0] if isinstance(r_matrix, tuple) else r_matrix
        if isinstance(invcov, pd.DataFrame) and isinstance(rows, pd.DataFrame):
            invcov = square_by_name(list(rows.index), invcov, "invcov")
        elif isinstance(invcov, pd.DataFrame) and set(invcov.index) == set(self._names):
            # Labelled by parameter, it belongs to restrictions that each pick out one.
            picked = [self._names[place] for place in np.abs(restrictions[0]).argmax(axis=1)]
            invcov = square_by_name(picked, invcov, "invcov")
        if invcov is None:
            # statsmodels would take a pseudo-inverse, whose rank depends on the units.
            try:
                invcov = inverse(self.cov_params(restrictions[0], cov_p=cov_p), "restrictions")
            except SingularError:
                raise UnavailableError(
                    f"The restrictions {r_matrix!r} have a singular covariance matrix. Remove "
                    "those that follow from the others or from the model."
                ) from None
        test = self._plain(restrictions[0]).wald_test(
            restrictions, None, np.asarray(invcov), use_f, df_constraints, scalar is not False
        )
        if is_hotelling:
            return self._as_hotelling(test, self._degrees_of(restrictions[0]))
        if use_f and np.isinf(self.df_resid):  # SciPy gives NaN for the F distribution's limit
            test.pvalue = special.chdtrc(test.df_num, test.df_num * test.fvalue)
        return test

    @property
    def _has_hotelling_tests(self) -> bool:
        """Whether the covariance is like a sample's, so that a Wald statistic is Hotelling's."""
        return bool(self._long_run.cosines)

    @staticmethod
    def _as_hotelling(wald: ContrastResults, degrees: float) -> ContrastResults:
        """Return the F form of a chi-square test whose variance has so many degrees of freedom."""
        count = wald.df_denom  # where statsmodels keeps a chi-square's degrees of freedom
        if count > degrees:
            raise UnavailableError(
                f"{count} restrictions need more than {count} periods with all their terms."
            )
        statistic = wald.statistic * hotelling_scale(count, degrees)
        return ContrastResults(F=statistic, df_denom=degrees + 1 - count, df_num=count)

    def _cosines_within(self, counts: Array, nobs: int) -> Array:
        """Return the degrees of freedom of estimates that use only ``counts`` of the periods.

        Such a series is 0 in the other periods, so its cosine transforms are not independent, and
        are worth only that share of their number.
        """
        return np.maximum(self._long_run.cosines * counts // nobs, 1)

    def _formula_terms(self) -> list[Term]:
        return []

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Restrictions]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = True,
    ) -> WaldTestResults:
        """Test each term of the formula, with all of its columns at once, as in statsmodels."""
        extra, combine = extra_constraints or [], combine_terms or []
        return wald_tests(self, self._formula_terms(), skip_single, extra, combine, scalar)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | Sequence[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[object] | None = None,
    ) -> MultiCompResult:
        """Compare each pair of a category's levels, with adjusted p-values, as in statsmodels."""
        return pairwise_tests(self, self._formula_terms(), term_name, method, alpha, factor_labels)

    @property
    def _are_returns(self) -> bool:
        """Whether the estimates are in the units of returns, as premia are."""
        return True

    def _estimates_table(self, alpha: float, scale: float = 1.0) -> Table:
        tidy = self.tidy(alpha)
        tidy[["estimate", "std_error", "lower", "upper"]] *= check_scale(scale)
        letter = "t" if self.use_t else "z"
        header = ["", "coef", "std err", letter, f"P>|{letter}|", f"[{alpha / 2:g}"]
        levels = tidy[["estimate", "std_error", "lower", "upper"]].to_numpy().T
        estimates, errors, lower, upper = np.reshape(format_numbers(levels.ravel()), (4, -1))
        ratios = [f"{ratio:.2f}" for ratio in tidy["statistic"]]
        columns = estimates, errors, ratios, map(format_pvalue, tidy["pvalue"]), lower, upper
        body = [
            [name, *cells] if error else [name, cells[0], "fixed", "", "", "", ""]
            for name, error, *cells in zip(tidy.index, tidy["std_error"], *columns)
        ]
        return Table(
            [[*header, f"{1 - alpha / 2:g}]"]],
            body,
            tidy,
            notes=scale_notes(scale, are_returns=self._are_returns),
        )

    def _statistics(self) -> dict[Statistic, Callable[[], Figure]]:
        return {
            table_rows.NPARAMS: lambda: len(self._params),
            table_rows.NOBS: lambda: self.nobs,
            table_rows.NASSETS: lambda: self.nassets,
        }

    def _choices(self) -> dict[str, str]:
        """What a table says of the sample and the method."""
        return {}

    def _cautions(self) -> list[str]:
        """Where the size study finds that these results miss their level."""
        return kernel_advice(getattr(self, "nperiods", self.nobs), self._long_run)

    def _serial_source(self) -> SerialSource | None:
        """Return what the check for serial dependence needs; None if the errors take no lags."""
        return None

    def _serial_notes(self, scale: float) -> list[str]:
        return serial_notes(self._serial_source(), self._long_run, scale)

    def _column(self) -> Column:
        return Column(
            self._statistics(),
            self.cov_type,
            self._long_run,
            cautions=self._cautions(),
            facts=self._choices(),
            are_returns=self._are_returns,
        )

    def _saved_covariance(self) -> Array | None:
        try:
            return self._covariance if len(self._params) <= _MOST_SAVED else self._errors**2
        except UnavailableError:
            return None

    def _state(self) -> State:
        found = {"params": self._params, "covariance": self._saved_covariance()}
        return {"model": self.model, "options": dict(self._options), "release": __version__} | found

    @classmethod
    def _refitted(cls: type[R], state: State) -> R:
        results: R = state["model"].fit(**state["options"])
        return results

    @classmethod
    def _from_state(cls: type[R], state: State) -> R:
        results = cls._refitted(state)
        if state["params"] is not None:
            now = results._params, results._saved_covariance()  # noqa: SLF001
            warn_of_changes(list(results.params.index), *now, state)
        return results

    def initialize(self, model: object, params: object, **options: object) -> None:
        """Refuse: the errors and tests would still be those of the old estimates."""
        raise ValueError(
            "These results cannot take another model or other estimates. Fit that model, or use "
            "model.predict(params) and model.loglike(params) for other values."
        )

    def remove_data(self) -> None:
        """Refuse: tests are computed on demand, so the results need their data."""
        raise ValueError(
            "These results compute their tests from the data, which cannot be removed. Save them "
            "whole, or keep only tidy() or summary()."
        )

    def __repr__(self) -> str:
        terms = listing(self._names, 8)
        return f"<{type(self).__name__} for {terms}; {self.nobs} observations. See .summary()>"


class AssetResults(Results):
    """Results of a model of returns on factors."""

    model: AssetModel
    _method = ""  # its name in a table

    def __init__(self, model: AssetModel, params: Array, options: Mapping[str, object]) -> None:
        self._setup = setup_of(model)
        self._sample, self.nassets = self._setup.sample, model.nassets
        super().__init__(model, self._setup.names, params, options)

    @property
    def asset_nobs(self) -> pd.Series:
        """The number of periods in which each asset has a return."""
        return self._sample.asset_nobs.copy()

    def _formula_terms(self) -> list[Term]:
        return terms_of(self._setup.given)

    def _choices(self) -> dict[str, str]:
        return {"Sample": describe_span(self._sample.dates), "Method": self._method}

    def _refit(self: A, sample: Sample) -> A:
        results: A = on_sample(self.model, sample).fit(**self._options)
        return results

    def _record(self, alpha: float) -> Record:
        model, dates = self.model, self._sample.dates
        facts: dict[str, object] = {"formula": model.formula, "model": type(model).__name__}
        facts |= {"start": str(dates[0]), "end": str(dates[-1]), "nobs": self.nobs}
        facts |= {"nassets": self.nassets, "dropped_rows": self._sample.dropped}
        facts |= {"cov_type": self.cov_type}
        facts |= {k: v for k, v in options_of(model).items() if isinstance(v, str | bool | list)}
        return Record(facts, partial(self.summary, alpha))
