"""Names for the kinds of input and the options that mean the same wherever they appear."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# The data and the models
Weighting: TypeAlias = Literal["ols", "gls", "wls"]
Betas: TypeAlias = Literal["multiple", "simple", "covariance"]
Payoff: TypeAlias = Literal["gross", "net", "excess"]
Missing: TypeAlias = Literal["drop", "raise"]
MissingOrAvailable: TypeAlias = Literal["drop", "raise", "available"]
Means: TypeAlias = Literal["adjusted", "own", "periods"]
Correction: TypeAlias = Literal["loo", "shanken"]
Premium: TypeAlias = Literal["ex_ante", "ex_post"]
Absent: TypeAlias = Literal["drop_period", "drop_term"]
GMMForm: TypeAlias = Literal["premium", "sdf"]
GMMMethod: TypeAlias = Literal["two_step", "iterated", "cue"]
Frequency: TypeAlias = Literal["D", "W", "M", "Q", "Y"]

# Standard errors and tests
CovType: TypeAlias = Literal["fm", "shanken", "jw", "correct", "misspec", "elliptical", "authors"]
RegressionCovType: TypeAlias = Literal["nonrobust", "robust"]
Kernel: TypeAlias = Literal["bartlett", "qs", "cosine"]
Dist: TypeAlias = Literal["chi2", "f"]
MomentSeries: TypeAlias = Literal["returns", "residuals"]

# Intervals and confidence sets
IntervalMethod: TypeAlias = Literal["jackknife", "normal"]
R2IntervalMethod: TypeAlias = Literal["inversion", "jackknife", "normal"]
LeaveOut: TypeAlias = Literal["blocks", "periods"]
SetMethod: TypeAlias = Literal["hotelling", "fieller", "wald"]
ZeroBeta: TypeAlias = Literal["joint", "partial"]
SetScale: TypeAlias = Literal["premium", "theta"]

# Comparisons of models
ComparisonMethod: TypeAlias = Literal["sequential", "normal"]
#: The form of a test: a Wald statistic, or a statistic with a weighted chi-square distribution.
Form: TypeAlias = Literal["wald", "weighted"]
NonnestedNull: TypeAlias = Literal["same_sdf", "both_correct", "equal_fit"]

#: A rule that chooses the lags from the data.
LagRule: TypeAlias = Literal["auto", "nw94"]
#: Bartlett lags, or the bandwidth of the quadratic spectral kernel.
Lags: TypeAlias = float | LagRule
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
#: A function that draws an array of the given shape.
Sampler: TypeAlias = Callable[[np.random.Generator, tuple[int, int]], ArrayLike]
#: The distribution of simulated errors.
Errors: TypeAlias = Literal["normal", "t", "garch"] | Sampler
#: One name, or several.
Names: TypeAlias = str | Iterable[str] | None

Labelled: TypeAlias = pd.Series | pd.DataFrame
#: A row for each period, or for each entity and date. polars frames count as arrays.
Tabular: TypeAlias = Labelled | ArrayLike
#: What a formula reads its variables from.
Data: TypeAlias = Tabular | Mapping[str, object] | None
#: A slice of dates, one date, a boolean mask or a list of dates.
Subset: TypeAlias = slice | pd.Period | Tabular | None
#: A column's name, a level of the index, or a value for each row.
Key: TypeAlias = Hashable | Tabular
#: A value, or a row of them, for each asset or each parameter: by name or in order.
ByName: TypeAlias = Tabular | Mapping[str, object]
#: Linear combinations of the parameters, as statsmodels takes them: text, R, or (R, q).
Restrictions: TypeAlias = str | ByName | tuple[ByName, ArrayLike]
#: One number, one for each factor, or a request to choose them.
Penalty: TypeAlias = float | ByName | Literal["cv", "noise"]
