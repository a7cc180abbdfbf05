"""Each option of each model, changed in turn: the table says so, and the right numbers move."""

import inspect
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from stock_panels import KEYS, stocks
from support import frames

import factorinf as fi
from factorinf.cli.models import COMMANDS

R, F = frames(3, nobs=80, nassets=12, nfactors=4)
LATE = R.mask(np.add.outer(np.arange(80), 10 * np.arange(12)) < 15)  # two assets start late
DATA = {"r": R, "late": LATE, **F, "rate": 0.002 + F["f4"] ** 2}
COSTS = pd.Series([0.0] * 3 + [1.0] * 9, R.columns)
SIZE = pd.Series(np.cos(np.arange(12.0)), R.columns, name="size")
PANEL = stocks(count=20, periods=24)
# One industry is absent from the first months.
PANEL = PANEL[(PANEL["industry"] != "tech") | (PANEL["month"] > "2001-04-30")]
PANEL_WITH_NAN = PANEL.assign(size=PANEL["size"].shift())

ESTIMATES, ERRORS, RANK_TEST = "estimates", "errors", "rank test"
# Arguments that pass the data, or say where in it to look.
NOT_OPTIONS = {"self", "endog", "exog", "formula", "data", "entity", "time", "options"}


@dataclass(frozen=True)
class Change:
    """A new value for an option, the words that must state it, and what it must move.

    ``base`` holds the other options of both fits, and ``along`` any that the new value needs. A
    change to the errors must leave the estimates as they are.
    """

    option: str
    value: object
    stated: str
    moves: str = ESTIMATES
    base: dict = field(default_factory=dict)
    along: dict = field(default_factory=dict)


def lag_changes(moves=ERRORS, *, has_cov_kwds=True, has_cosines=True, **base):
    changes = [
        Change("maxlags", 3, "3 Newey-West lags", moves, base),
        Change("kernel", "qs", "quadratic spectral", moves, {**base, "maxlags": 3}),
        Change("prewhiten", True, "prewhitened", moves, base),
    ]
    if has_cosines:
        changes.append(Change("kernel", "cosine", "cosines", moves, base))
    if has_cov_kwds:
        changes.append(Change("cov_kwds", {"maxlags": 2}, "2 Newey-West lags", moves, base))
    return changes


SUBSET = Change("subset", slice("1991-01", None), "1991-01 to")
NO_RATE = Change("intercept", False, "Zero-beta rate fixed at 0")
WITH_GAPS = {"formula": "late ~ f1 + f2", "missing": "available"}
DROP = Change("missing", "drop", "1991-04 to", base=WITH_GAPS)
# Where "raise" is the only other value, the change is a refusal, and there is no table.
RAISE = Change("missing", "raise", "refused", base={"formula": "late ~ f1 + f2"})
EXCESS_SDF = {"form": "sdf", "payoff": "excess"}
PREMIUM_FORM = {"form": "premium", "payoff": None}
ROLLING = {"formula": "r ~ f1 + f2", "data": DATA, "entity": None, "time": None, "window": 24}
# With seed 0 the lassos select y alone, and with seed 1 both.
NOISE = pd.DataFrame(np.random.default_rng(1).normal(0, 0.03, (80, 2)), R.index, ["y", "z"])


@dataclass(frozen=True)
class Model:
    """A public call, the options of its plainest fit, and a change to each option."""

    call: object
    changes: list
    defaults: dict = field(default_factory=dict)

    @property
    def model_class(self):
        """The class behind a call such as ``fi.twopass``; None for a call that also fits."""
        return getattr(self.call, "__self__", None)

    @property
    def fit_options(self):
        return parameters(self.model_class.fit) if self.model_class else set()

    @property
    def options(self):
        of_class = parameters(self.model_class.__init__) if self.model_class else set()
        return parameters(self.call) | of_class | self.fit_options

    def fit(self, options):
        options = {"formula": "r ~ f1 + f2", "data": DATA, **self.defaults, **options}
        of_fit = {name: options.pop(name) for name in self.fit_options & set(options)}
        built = self.call(**options)
        return built.fit(**of_fit) if self.model_class else built


def parameters(function):
    return set(inspect.signature(function).parameters) - NOT_OPTIONS


def fama_macbeth(formula, data, *, intercept=True, **options):
    """The formula's way to say ``intercept=False``, which only the class takes as an option."""
    return fi.fama_macbeth(formula if intercept else f"{formula} - 1", data, **options)


fama_macbeth.__self__ = fi.FamaMacBeth
fama_macbeth.__signature__ = inspect.signature(fi.fama_macbeth)

MODELS = {
    "twopass": Model(
        fi.twopass,
        [
            *(SUBSET, NO_RATE, DROP, *lag_changes()),
            Change("weight", "gls", "gls"),
            Change("weight", 2 + SIZE, "known matrix"),
            Change("betas", "simple", "simple"),
            Change("characteristics", SIZE, "Characteristics size"),
            Change("costs", COSTS, "Costs 0 to 1, mean 0.75"),
            Change("means", "own", "own", base=WITH_GAPS),
            Change("cov_type", "shanken", "Shanken", ERRORS),
            Change("kappa", 0.5, "kappa = 0.5", ERRORS, {"cov_type": "jw"}),
            Change("kappa", 0.5, "(kappa) 0.5", ERRORS, {"cov_type": "elliptical"}),
            Change("small_sample", True, "Small-sample factor", ERRORS, {"weight": "gls"}),
        ],
    ),
    "sdf": Model(
        fi.sdf,
        [
            *(SUBSET, RAISE, *lag_changes()),
            Change("payoff", "excess", "excess"),
            Change("rf", "rate", "excess with rf", base={"payoff": "excess"}),
            Change("costs", COSTS, "Costs 0 to 1"),
            Change("intercept", False, "Constant in the SDF none"),
            Change("cov_type", "correct", "assume a true model", ERRORS),
            Change("kappa", 0.5, "kappa = 0.5", ERRORS, {"cov_type": "correct"}),
            Change("small_sample", True, "Small-sample factor", ERRORS),
        ],
        {"payoff": "net"},
    ),
    "gmm": Model(
        fi.gmm,
        [
            *(SUBSET, RAISE, *lag_changes(ESTIMATES, has_cosines=False)),
            Change("form", "sdf", "SDF form", base=PREMIUM_FORM, along={"payoff": "excess"}),
            Change("payoff", "net", "net"),
            Change("rf", "rate", "excess with rf"),
            Change("demean", False, "not demeaned"),
            Change("costs", COSTS, "Costs 0 to 1", base={"payoff": "net"}),
            Change("costs", COSTS, "Costs 0 to 1", base=PREMIUM_FORM),
            Change("intercept", False, "Constant in the SDF none", base={"payoff": "net"}),
            Change("intercept", False, "fixed at 0", base=PREMIUM_FORM),
            Change("method", "cue", "continuously updated"),
            Change("steps", 2, "stopped after step 2", base={"method": "iterated"}),
            Change("center", False, "not centred"),
            Change("cov_type", "correct", "assume a true model", ERRORS),
        ],
        EXCESS_SDF,
    ),
    "apt": Model(
        fi.apt,
        [
            *(SUBSET, NO_RATE, RAISE),
            Change("traded", "f1", "Traded f1"),
            Change("spreads", "f2", "Spreads f2"),
        ],
    ),
    "three-pass": Model(
        fi.three_pass,
        [
            *(SUBSET, NO_RATE, RAISE, *lag_changes()),
            Change("components", 4, "4 components"),
            Change("cov_type", "misspec", "misspecification-robust", ERRORS),
        ],
        {"components": 2},
    ),
    "double-selection": Model(
        fi.double_selection,
        [
            *(SUBSET, RAISE, *lag_changes(has_cov_kwds=False)),
            Change("formula", "r ~ f1 + f2 - 1", "Zero-beta rate fixed at 0"),
            Change("controls", ["f3"], "Candidate controls y, z f3"),
            Change("keep", ["z"], "Always kept z"),
            Change("screen", True, "Noise screen 2 of 2 dropped"),
            Change("seed", 1, "Seed 0 1"),
            Change("cov_type", "authors", "authors'", ERRORS),
        ],
        {"controls": NOISE, "seed": 0},
    ),
    "tradable": Model(
        fi.tradable_premia,
        [
            *(SUBSET, RAISE, *lag_changes(has_cov_kwds=False)),
            Change("penalty", 0.001, "Penalty 0.001"),
            Change("penalty", "noise", "Penalty removes noise"),
            Change("seed", 1, "Seed 0 1", base={"penalty": "noise"}),
        ],
    ),
    "stocks": Model(
        fi.stock_premia,
        [
            *(SUBSET, NO_RATE, DROP, *lag_changes()),
            Change("correction", "shanken", "Shanken (1992)"),
            Change("characteristics", SIZE, "Characteristics size"),
            Change("groups", np.arange(12) // 2, "Groups 6", ERRORS),
            Change("min_obs", 70, "at least 70", base=WITH_GAPS),
            Change("premium", "ex_post", "ex-post", ERRORS),
            Change("common_factors", False, "assumed absent", ERRORS, {"formula": "r ~ f1"}),
        ],
    ),
    "factor-regression": Model(
        fi.factor_regression,
        [
            *(SUBSET, DROP, *lag_changes(cov_type="robust")),
            Change("missing", "available", "own dates", base={"formula": "late ~ f1 + f2"}),
            Change("intercept", False, "rank test fixed at 0", RANK_TEST),
            Change("cov_type", "robust", "heteroskedasticity-robust", ERRORS),
        ],
    ),
    "fama-macbeth": Model(
        fama_macbeth,
        [
            *lag_changes(),
            Change("subset", slice("2001-07", None), "2001-07"),
            Change("missing", "raise", "refused", base={"data": PANEL_WITH_NAN}),
            Change("weights", "me", "Weight ols me"),
            Change("intercept", False, "Constant none"),
            Change("absent", "drop_term", "term dropped", base={"formula": "ret ~ C(industry)"}),
            Change("window", 36, "36 periods", base=ROLLING),
            Change("min_obs", 12, "at least 12", base=ROLLING),
        ],
        {"formula": "ret ~ size", "data": PANEL, **KEYS},
    ),
}


def test_every_model_is_covered():
    assert set(COMMANDS) <= set(MODELS)
    results = {name for name in fi.__all__ if hasattr(getattr(fi, name), "cov_params")}
    assert len(results) == len(MODELS), f"one of {results} has no entry in MODELS"


@pytest.mark.parametrize("name", MODELS)
def test_every_option_is_covered(name):
    model = MODELS[name]
    uncovered = model.options - {change.option for change in model.changes}
    assert not uncovered, f"add a Change to MODELS[{name!r}], and state it in _choices()"


def stated(*fits):
    """Return the words of a table without statistics, so that only its facts can state options."""
    table = fi.table(fits, statistics=[], terms=list(fits[0].params.index[-1:]))
    return " ".join(table.as_text(500).split())


def differ(first, second):
    return not first.index.equals(second.index) or not np.allclose(first, second, 1e-7, 0)


CASES = [(name, change) for name, model in MODELS.items() for change in model.changes]
_BASE_FITS = {}


@pytest.mark.parametrize(
    ("name", "change"), CASES, ids=[f"{name}: {change.option}" for name, change in CASES]
)
def test_a_changed_option_is_stated_and_moves_the_numbers(name, change):
    model = MODELS[name]
    options = {**change.base, **change.along, change.option: change.value}
    if change.stated == "refused":
        with pytest.raises(ValueError, match="missing"):
            model.fit(options)
        return
    key = name, repr(change.base)  # many changes share their base
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.FactorinfWarning)  # such as of few assets
        if key not in _BASE_FITS:
            fit = model.fit(change.base)
            _BASE_FITS[key] = fit, stated(fit)
        before, stated_before = _BASE_FITS[key]
        after = model.fit(options)

    assert change.stated in stated(before, after)
    assert change.stated not in stated_before
    assert differ(before.params, after.params) == (change.moves == ESTIMATES)
    if change.moves == ERRORS:
        assert differ(before.bse, after.bse)
    if change.moves == RANK_TEST:
        assert before.rank_test().statistic != after.rank_test().statistic
