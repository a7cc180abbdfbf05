"""statsmodels' results interface, labelled with pandas."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy import special
from statsmodels.base.model import LikelihoodModelResults

from ..core.linalg import Array, SingularError, inverse
from ..data.formula import plain_name
from ..errors import UnavailableError, check_alpha, listing
from ..persist import Saved
from ..report.numbers import format_numbers, format_pvalue
from ..report.table import Table


def _by_name(names: list[str], weights: Any) -> Any:
    """Labelled weights in the order of the parameters; those left out are 0."""
    table = weights.to_frame().T if isinstance(weights, pd.Series) else weights
    if not isinstance(table, pd.DataFrame) or table.columns.dtype.kind in "iu":
        return weights
    unknown = [name for name in table.columns if name not in names]
    if unknown:
        raise ValueError(f"{listing(unknown)} is not among the parameters, {listing(names, 12)}.")
    return table.reindex(columns=names, fill_value=0).to_numpy(dtype=float)


def linear_combinations(names: list[str], text: Any) -> tuple[Array, Array]:
    """R and q of the hypothesis ``R params = q``, from text or matrices, as in statsmodels."""
    if isinstance(text, tuple) and len(text) == 2:
        text = _by_name(names, text[0]), text[1]
    text = plain_name(text) if isinstance(text, str) else _by_name(names, text)
    try:
        parsed = patsy.DesignInfo(names).linear_constraint(text)
    except (patsy.PatsyError, ValueError) as error:
        reason = getattr(error, "message", error)
        raise ValueError(
            f"Cannot read {text!r} as linear in the parameters ({reason}). "
            f"Their names are {listing(names, 12)}."
        ) from None
    return parsed.coefs, parsed.constants


class Results(Saved, LikelihoodModelResults):
    """Estimates and their covariance. Saved as the model and the options of its fit."""

    scale = 1.0
    k_constant = 0
    _use_t = False
    df_resid: float = np.inf

    def __init__(self, model: Any, params: Array, **options: Any) -> None:
        self.model, self._params, self._options = model, params, options
        self._index = pd.Index(model._names)
        self.params = self._labelled(params)
        self.nobs = model.nobs
        self.df_model = len(params)

    @cached_property
    def _covariance(self) -> Array:
        raise NotImplementedError

    @property
    def _free_count(self) -> int:
        """The number of parameters that no restriction determines."""
        return len(self._params)

    def _labelled(self, values: Array) -> Any:
        if values.ndim == 1:
            return pd.Series(values, self._index, copy=True)
        return pd.DataFrame(values, self._index, self._index, copy=True)

    @cached_property
    def _errors(self) -> Array:
        return np.sqrt(np.maximum(self._covariance.diagonal(), 0))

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
        tail = special.stdtr(self.df_resid, lower) if self.use_t else special.ndtr(lower)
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
        quantile = special.stdtrit(self.df_resid, level) if self.use_t else special.ndtri(level)
        ends = self._params[:, None] + quantile * self._errors[:, None] * [1, -1]
        return pd.DataFrame(ends, self._index)

    def tidy(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each term: estimate, std_error, statistic, pvalue, lower and upper."""
        lower, upper = self.conf_int(alpha).to_numpy().T
        columns = {"estimate": self._params, "std_error": self._errors}
        tests = {"statistic": self.tvalues.to_numpy(), "pvalue": self.pvalues.to_numpy()}
        index = self._index.rename("term")
        return pd.DataFrame({**columns, **tests, "lower": lower, "upper": upper}, index, copy=True)

    @property
    def _plain(self) -> LikelihoodModelResults:
        """The same numbers as bare arrays, which statsmodels' own tests need."""
        plain = LikelihoodModelResults(self.model, self._params, self._covariance, use_t=self.use_t)
        plain.df_resid = self.df_resid
        return plain

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the estimates' covariance, or that of ``r_matrix @ params``, as in statsmodels."""
        if column is not None and np.asarray(column).dtype.kind in "UO":
            return self.cov_params(scale=scale, cov_p=cov_p).loc[column, column]
        cov_p = None if cov_p is None else np.asarray(cov_p)
        covariance = self._plain.cov_params(r_matrix, column, scale, cov_p, other)
        return self._labelled(covariance) if r_matrix is None and column is None else covariance

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear hypotheses such as ``"smb = hml"`` one by one, as in statsmodels."""
        restrictions = linear_combinations(self.model._names, r_matrix)
        if not (np.diag(self.cov_params(restrictions[0], cov_p=cov_p)) > 0).all():
            raise UnavailableError(f"{r_matrix!r} tests a value that has no sampling variance.")
        return self._plain.t_test(restrictions, None if cov_p is None else np.asarray(cov_p), use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> Any:
        """Test linear hypotheses such as ``"smb = 0, hml = 0"`` jointly, as in statsmodels."""
        restrictions = linear_combinations(self.model._names, r_matrix)
        if invcov is None:
            # statsmodels would take a pseudo-inverse, whose rank depends on the units.
            try:
                invcov = inverse(self.cov_params(restrictions[0], cov_p=cov_p), "restrictions")
            except SingularError:
                raise UnavailableError(
                    f"The restrictions {r_matrix!r} have a singular covariance matrix. Remove "
                    "those that follow from the others or from the model."
                ) from None
        test = self._plain.wald_test(
            restrictions, None, invcov, use_f, df_constraints, scalar is not False
        )
        if use_f and np.isinf(self.df_resid):  # SciPy gives NaN for the F distribution's limit
            test.pvalue = special.chdtrc(test.df_num, test.df_num * test.fvalue)
        return test

    def _estimates_table(self, alpha: float) -> Table:
        tidy = self.tidy(alpha)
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
        return Table([[*header, f"{1 - alpha / 2:g}]"]], body, tidy)

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "options": self._options}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return state["model"].fit(**state["options"])

    def remove_data(self) -> None:
        """Refuse: tests are computed on demand, so the results need their data."""
        raise ValueError(
            "These results compute their tests from the data, which cannot be removed. Save them "
            "whole, or keep only tidy() or summary()."
        )

    def __repr__(self) -> str:
        terms = listing(self.model._names, 8)
        return f"<{type(self).__name__} for {terms}; {self.nobs} observations. See .summary()>"
