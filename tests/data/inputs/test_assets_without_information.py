"""Combinations up to rounding and runs of padding are named, and honest data pass."""

import warnings

import numpy as np
import pandas as pd
import pytest

import factorinf as fi
from factorinf.data.inputs.padding import check_padding

FRENCH = fi.datasets.load_french().iloc[-240:]
MKT, RF = FRENCH["mkt"], FRENCH["rf"]
# The bundled returns are rounded already, so they are given further digits first.
EXACT = FRENCH["industries"] + np.random.default_rng(0).uniform(-0.005, 0.005, (240, 12))
FIRST, SECOND = EXACT.columns[:2]
WITH_SPREAD = EXACT.assign(spread=EXACT[FIRST] - EXACT[SECOND])
NAMED = f"'spread' is a combination of '{FIRST}', '{SECOND}'\\. "

INVERTERS = {
    "gls": lambda r: fi.TwoPass(r, MKT, weight="gls").fit(),
    "gmm": lambda r: fi.gmm("r ~ mkt", {"r": r, "mkt": MKT}).fit(),
    "sdf": lambda r: fi.sdf("r ~ mkt", {"r": r, "mkt": MKT}, payoff="excess").fit(),
    "grs": lambda r: fi.FactorRegression(r, MKT).fit().grs_test(),
    "rank": lambda r: fi.TwoPass(r, MKT).fit().rank_test(),
}


@pytest.mark.parametrize("invert", INVERTERS.values(), ids=list(INVERTERS))
def test_whatever_inverts_the_covariance_names_a_rounded_spread(invert):
    with pytest.warns(fi.FactorinfWarning, match=NAMED) as caught:
        invert(WITH_SPREAD.round(4))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "stored",
    [
        WITH_SPREAD.round(3),
        WITH_SPREAD.round(6),
        WITH_SPREAD.round(3).astype("float32"),
        WITH_SPREAD.round(3) / 7,
        WITH_SPREAD.round(4).iloc[:30],
        WITH_SPREAD.round(4) * np.linspace(1, 1.00001, 240)[:, None],
    ],
)
def test_any_rounding_is_seen(stored):
    with pytest.warns(fi.FactorinfWarning, match=NAMED):
        INVERTERS["gls"](stored)


def test_an_average_in_any_place_several_spreads_and_a_spanned_factor_are_seen():
    average = EXACT.mean(axis=1).rename("average")
    with pytest.warns(fi.FactorinfWarning, match="combination of 'average'"):
        INVERTERS["gls"](pd.concat([average, EXACT], axis=1).round(4))
    with pytest.warns(fi.FactorinfWarning, match="Drop 'spread', 'average' from"):
        INVERTERS["gls"](WITH_SPREAD.join(average).round(4))
    with pytest.warns(fi.FactorinfWarning, match=f"combination of '{FIRST}', 'spread'"):
        fi.FactorRegression(EXACT.round(4), WITH_SPREAD["spread"].round(4)).fit().grs_test()


def test_ols_forms_no_matrix_of_the_assets():
    model = fi.TwoPass(WITH_SPREAD.round(4), MKT)
    assert (model.fit().bse > 0).all()
    moments = model._sample.moments
    assert not {"covariance", "residual_cov"} & {*vars(moments), *vars(moments.returns)}


def test_published_portfolios_pass(shared_data):
    def french(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the file's own codes
            return fi.read_french(shared_data / "french" / name)

    path = shared_data / "other" / "He_Kelly_Manela_Factors_And_Test_Assets_monthly.csv"
    many = pd.read_csv(path, index_col=0)
    classes = ["FF25", "US_bonds", "Sov_bonds", "Options", "CDS", "Commod", "FX"]
    tables = [many.filter(regex=f"^{name}_") for name in classes]
    tables.append(pd.read_csv(shared_data / "bonds" / "portfolios.csv", index_col=0))
    tables.append(FRENCH["industries"].join(french("25_Portfolios_5x5.csv")))
    for table in tables:
        returns = table.dropna().to_numpy()
        factor = np.random.default_rng(0).normal(0, 0.01, len(returns))
        for nobs in (len(returns), returns.shape[1] + 10):
            fit = fi.TwoPass(returns[:nobs], factor[:nobs], weight="gls").fit()
            assert fit.rank_test().pvalue >= 0


def padded(rows, value=0.0):
    returns = EXACT.round(4)
    returns.iloc[rows, 1] = value
    return returns


@pytest.mark.parametrize(
    ("rows", "value", "length"),
    [
        (slice(150, None), 0, 90),
        (slice(6), 0, 6),
        (slice(-6, None), 0, 6),
        (slice(101, 113), 0, 12),
        (slice(200, None), 0.0123, 40),
        (np.r_[:100, 130:240], 0, 110),
        (slice(None), 0, 240),
    ],
)
def test_padding_is_named(rows, value, length):
    with pytest.warns(fi.FactorinfWarning, match=f"'{SECOND}' is exactly {value} for {length} "):
        fi.TwoPass(padded(rows, value), MKT)


def test_padding_is_seen_on_every_route_and_under_a_riskless_rate():
    returns = padded(slice(60))
    wide = fi.align(MKT, RF, r=returns)
    long = returns.stack().rename("r").swaplevel().rename_axis(["id", "date"]).to_frame()
    long = long.join(MKT, on="date").join(RF, on="date").assign(x=np.sin(np.arange(len(long))))
    for build in (
        lambda: fi.TwoPass(returns.to_numpy(), MKT.to_numpy()),
        lambda: fi.twopass("r - rf ~ mkt", wide),
        lambda: fi.twopass("excess(r, rf) ~ lag(mkt)", wide),
        lambda: fi.stock_premia("r - rf ~ mkt", long),
        lambda: fi.fama_macbeth("r - rf ~ x", long),
        lambda: fi.FamaMacBeth(long["r"], long[["x"]]),
        lambda: fi.rolling_betas("r - rf ~ mkt", long, 36),
        lambda: fi.rolling_betas("r - rf ~ mkt", wide, 36),
    ):
        with pytest.warns(fi.FactorinfWarning, match="like padding") as caught:
            build()
        assert len(caught) == 1
    assert fi.twopass("r - rf ~ mkt", wide, slice(returns.index[60], None)).nobs == 180


@pytest.mark.parametrize(("enter", "stay"), [(0.1, 0.1), (0.5, 0.5), (0.8, 0.8), (0.1, 0.7)])
def test_illiquid_stocks_and_bills_pass(enter, stay):
    rng = np.random.default_rng(3)
    returns = rng.normal(0, 0.03, (600, 150)).round(3)
    for row in range(1, len(returns)):
        returns[row, rng.random(150) < np.where(returns[row - 1] == 0, stay, enter)] = 0
    with warnings.catch_warnings(record=True) as caught:
        check_padding(returns, None)
        check_padding(np.column_stack([RF, np.full(240, 1.003)]), None)
    assert not caught
