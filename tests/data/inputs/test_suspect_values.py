"""What cannot be returns earns a warning in every model, and honest data earn none."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support import CASES, frames

import factorinf as fi
from factorinf.cli import main

R, F = frames(3, nobs=240, nassets=8)
F = F.set_axis(["mkt", "smb"], axis=1)
RNG = np.random.default_rng(0)
MODELS = {
    "twopass": fi.TwoPass,
    "arrays": lambda r, f: fi.TwoPass(r.to_numpy(), f.to_numpy()),
    "formula": lambda r, f: fi.twopass("R - rf ~ mkt", {"R": r, "rf": 0 * f.mkt, **f}),
    "regression": fi.FactorRegression,
    "apt": fi.APT,
    "tradable": lambda r, f: fi.tradable_premia("R ~ mkt", {"R": r, **f}),
    "scan": lambda r, f: fi.scan("R ~ mkt", {"R": r, **f}),
    "rolling": lambda r, f: fi.rolling_betas("R ~ mkt", {"R": r, **f}, 12),
}


def case(name):
    return pd.read_csv(CASES / f"{name}.csv", index_col=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("crsp_code_wide", "missing-value code"),
        ("prices", "look like prices"),
        ("spreads_in_percent", "returns look like percent"),
    ],
)
def test_every_model_warns(model, name, words):
    with pytest.warns(fi.FactorinfWarning, match=words):
        MODELS[model](case(name), case("factor"))


def test_codes_and_prices_in_a_long_table():
    table, keys = case("crsp_codes_long"), {"entity": "id", "time": "date"}
    with pytest.warns(fi.FactorinfWarning, match="-66, -77, -88, -99"):
        fi.fama_macbeth("ret ~ x", table, **keys)
    with pytest.warns(fi.FactorinfWarning, match="Dropped"):
        fit = fi.fama_macbeth("ret ~ x", table.replace([-66, -77, -88, -99], np.nan), **keys).fit()
    assert round(fit.params["x"], 4) == -0.0015
    table["ret"] = (case("returns") * [1, 100, 1, 1]).stack().to_numpy()
    with pytest.warns(fi.FactorinfWarning, match="'ret of b' is far out of scale"):
        fi.fama_macbeth("ret ~ x", table, **keys)
    table["ret"] = case("prices").stack().to_numpy()
    with pytest.warns(fi.FactorinfWarning, match="look like prices"):
        fi.fama_macbeth("ret ~ x", table, **keys)


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("code", [-44, -55, -66, -77, -88, -99, -99.99, -999, -9999])
def test_each_code_in_either_unit(code, scale):
    returns = (scale * R).astype("float32")
    returns.iloc[7, 2] = code
    with pytest.warns(fi.FactorinfWarning, match=f"'p3': {code:g} looks"):
        fi.TwoPass(returns, scale * F)


PRICE = 100 * (1 + R.p1).cumprod()


@pytest.mark.parametrize(
    ("returns", "factors", "words"),
    [
        (R.assign(p2=100 * R.p2), F, "'p2' is far out of scale"),
        ((100 * R).assign(p2=R.p2), 100 * F, "'p2' is far out of scale"),
        (R * np.repeat([1, 100], 4), F, "far out of scale"),
        (R.assign(level=PRICE), F, "'level' is far out of scale"),
        ((100 * R).assign(level=PRICE), 100 * F, "'level' is far out of scale"),
        (R.assign(p2=1 + R.p2), F, "'p2' look like gross returns"),
        (R.assign(a=R.p1, b=R.p5), F, "'a' repeats 'p1', 'b' repeats 'p5'"),
        ((1 + R).cumprod(), F, "look like prices"),
        ((1.01 + R).cumprod() - 1.5, F, "look like prices"),
        (R.mask(np.eye(240, 8) > 0, 999), F, "999 looks like a missing-value code"),
        (R, F.assign(mkt=100 * (1 + R.mean(axis=1)).cumprod()), "'mkt' looks like a price"),
    ],
)
def test_columns_that_do_not_belong(returns, factors, words):
    with pytest.warns(fi.FactorinfWarning, match=words):
        fi.TwoPass(returns, factors)


def honest():
    bill = 0.002 + 0.002 * np.sin(np.arange(240) / 40) ** 2
    calls = np.maximum(R + RNG.normal(0, 0.02, R.shape), 0) / 0.025 - 1
    far_calls = np.maximum(R - 0.05, 0) / 0.008 - 1
    coins = np.expm1(5 * R + RNG.standard_t(4, R.shape) * 0.15)
    crash = R.copy()
    crash.iloc[100] = [-0.66, -0.99, -0.88, -1.0, -0.55, -0.77, -0.9998, -0.44]
    stocks = 100 * np.expm1(F[["mkt"]].to_numpy() + RNG.standard_t(4, (240, 600)) * 0.14)
    stocks = pd.DataFrame(stocks.round(2), R.index)
    stocks.iloc[3, :4] = -55, -66, -77, -44
    yield "percent", 100 * R, 100 * F
    yield "basis points", (10_000 * R).round(), (10_000 * F).round()
    yield "-999 basis points", (10_000 * R).round().mask(np.eye(240, 8) > 0, -999), 10_000 * F
    yield "gross", 1 + R.assign(bill=bill), F
    yield "gross percent", 100 * (1 + R), 100 * F
    yield "percent with bills", 100 * R.assign(bill=bill, term=RNG.normal(0, 2e-4, 240)), 100 * F
    yield "crash", crash, F
    yield "crash in percent", (100 * crash - 0.37).clip(-100), 100 * F
    yield "calls", calls, F
    yield "calls beside stocks", R.join(far_calls.iloc[:, :3].add_suffix("c")), F
    yield "calls far out of the money", far_calls, F
    yield "written calls", R.join(-calls.iloc[:, :2].add_suffix("c")), F
    yield "coins beside bills", coins.assign(bill=bill), F
    yield "stocks in percent", stocks, 100 * F
    yield "a level as a factor", R, F.assign(dp=30 + RNG.normal(size=240).cumsum())


@pytest.mark.parametrize(
    ("name", "returns", "factors"), list(honest()), ids=[n for n, *_ in honest()]
)
def test_honest_data_are_left_alone(name, returns, factors, recwarn):
    fi.TwoPass(returns, factors)
    assert not [str(own.message) for own in recwarn]


def test_the_check_copies_no_table():
    returns, factors = 5 * RNG.standard_normal((2100, 2000)), 5 * RNG.standard_normal((2100, 1))
    returns[5] = -60.5  # every column must be searched for codes
    tracemalloc.start()
    fi.TwoPass(returns, factors)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.04 * returns.nbytes


def test_a_whole_file_as_the_assets(shared_data, capsys):
    path = shared_data / "other" / "He_Kelly_Manela_Factors_And_Test_Assets_monthly.csv"
    main([". ~ mkt_rf", "--returns", str(path)])
    said = capsys.readouterr().err
    assert "'intermediary_leverage_ratio_squared' is far out of scale" in said
    assert "'All_01' repeats 'FF25_01'" in said


def test_near_twins_are_named_in_every_comparison():
    rounded = F.assign(mkt=F.mkt.round(3))
    small, large = fi.TwoPass(R, F[["mkt"]]).fit(), fi.TwoPass(R, rounded).fit()
    for compare in (
        lambda: fi.compare(small, large),
        lambda: fi.compare_models({"A": small, "B": large}),
        lambda: fi.multiple_test(small, [large]),
        lambda: fi.sharpe_test(F[["mkt"]], rounded),
    ):
        with pytest.warns(fi.FactorinfWarning, match="'mkt' in .* and 'mkt' in .* one source"):
            compare()


def test_the_command_takes_the_market_from_one_french_file(shared_data, capsys):
    folder = shared_data / "french"
    files = ["--returns", folder / "25_Portfolios_5x5.csv"]
    for name in ("F-F_Research_Data_Factors.csv", "F-F_Research_Data_5_Factors_2x3.csv"):
        files += ["--factors", folder / name]
    small = "returns ~ Q('Mkt-RF') + HML"
    assert main([small, f"{small} + RMW + CMA", *map(str, files), "--start", "1963-07"]) == 0
    printed = capsys.readouterr()
    assert "differ slightly in 'Mkt-RF'" in printed.err and "nested: B" in printed.out
