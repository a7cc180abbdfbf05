"""What sharpe_test takes from its arguments: which factors, which lags, and whether returns."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import frames

import factorinf as fi
from factorinf.comparison.not_returns import doubts_of_returns

R, F = frames(4, nobs=150, nfactors=3)
A, B = F[["f1", "f2"]], F[["f1", "f3"]]


def doubted(table):
    return list(doubts_of_returns(table.to_numpy(), list(table.columns), table.index))


def test_consumption_growth_is_not_simply_called_better(quarterly):
    fits = [fi.twopass(f"returns ~ {name}", quarterly).fit() for name in ("mkt", "cg")]
    for models in (fits, [quarterly["mkt"], quarterly["cg"]]):
        with pytest.warns(
            fi.FactorinfWarning, match="cg would have a Sharpe ratio of 1.6.*assets="
        ):
            test = pickle.loads(pickle.dumps(fi.sharpe_test(*models)))
        assert test.doubtful_factors == ["cg"]
        assert "cg may not be traded" in test.conclusion and "assets=" in test.conclusion
        assert "assets=" in str(test) and "in doubt" in " ".join(str(test).split())
    mimicked = fi.sharpe_test(*fits, assets=quarterly["returns"])
    assert mimicked.measures[1] < 0.2 and "may not be" not in str(mimicked)


@pytest.mark.parametrize(
    ("make", "evidence"),
    [
        (lambda data: data["dunemp"], "autocorrelation of 0.65"),
        (lambda data: data["incg"], "volatility of only"),
        (lambda data: 100 * data["cg"], "volatility of only 1.4%"),
        (lambda data: 0.04 + data["smb"].rename("x") * 0.6, "a year, which is rare"),
        (lambda data: data["mkt"] - data["mkt"].mean(), "demeaned"),
        (lambda data: 1 + data["mkt"], "gross return"),
        (lambda data: 1 + data["smb"].to_numpy(), "gross return"),
    ],
)
def test_each_kind_of_evidence_is_named(quarterly, make, evidence):
    with pytest.warns(fi.FactorinfWarning, match=evidence):
        assert "assets=" in str(fi.sharpe_test(make(quarterly)))


def test_the_built_in_traded_factors_are_not_doubted_under_any_name(french, quarterly):
    for data in (french, quarterly):
        factors = pd.concat([data[name] for name in ("mkt", "smb", "hml", "mom")], axis=1)
        assert "assets=" not in str(fi.sharpe_test(factors.set_axis(list("abcd"), axis=1)))


def test_published_traded_factors_are_not_doubted_in_any_decade(shared_data):
    q5 = pd.read_csv(shared_data / "other/q5_factors_monthly_2023.csv").iloc[:, 3:]
    bonds = [
        pd.read_csv(shared_data / "bonds" / name).drop(columns="date")
        for name in ("bbw4.csv", "other_factors.csv")
    ]
    ff5 = pd.DataFrame(fi.read_french(shared_data / "french/F-F_Research_Data_5_Factors_2x3.csv"))
    for table in (q5, *bonds, ff5.iloc[:, :5]):
        monthly = table.set_axis(pd.period_range("1960-01", periods=len(table), freq="M"))
        assert doubted(monthly.add_prefix("my ")) == []
        for start in range(0, len(table) - 119, 12):
            assert doubted(monthly.iloc[start : start + 120]) == []


def test_overlapping_returns_pass_if_the_name_or_the_assets_show_that_they_are_traded(french):
    returns = french["industries"].rolling(12).sum().dropna()
    market = french["mkt"].rolling(12).sum().dropna()
    assert fi.sharpe_test(market).doubtful_factors == []
    assert fi.sharpe_test(fi.TwoPass(returns, market.rename("x")).fit()).doubtful_factors == []
    with pytest.warns(fi.FactorinfWarning, match="unless they overlap"):
        fi.sharpe_test(market.rename("x"))


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.permutations(["mkt", "dunemp", "infl", "smb"]), st.floats(1e-3, 1e4))
def test_the_doubts_do_not_depend_on_order_or_units(quarterly, names, unit):
    table = pd.concat([quarterly[name] for name in names], axis=1) * unit
    assert sorted(doubted(table)) == ["dunemp", "infl"]


def test_a_double_selection_brings_only_its_selected_controls():
    returns, factors = frames(0, nobs=120, nassets=12, nfactors=1)
    noise = np.random.default_rng(0).normal(0, 0.02, (120, 11))
    controls = pd.DataFrame(noise, factors.index).add_prefix("z")
    fit = fi.double_selection("R ~ f1", {"R": returns, **factors}, controls, seed=0, keep="z0")
    assert 0 < len(fit.selected) < 11
    used = controls[fit.selected].join(factors)
    test = fi.sharpe_test(fit, bias_adjust=False)
    assert test.difference == pytest.approx(
        used.mean() @ np.linalg.solve(used.cov(ddof=0), used.mean())
    )
    assert "selected controls" in " ".join(test.notes)


@pytest.mark.parametrize(
    ("fitted", "passed", "meant"),
    [
        ({"maxlags": 4}, {"prewhiten": True}, {"maxlags": 4, "prewhiten": True}),
        ({"maxlags": 4}, {"kernel": "qs"}, {"maxlags": 4, "kernel": "qs"}),
        ({"maxlags": 4}, {"kernel": "cosine"}, {"kernel": "cosine"}),
        ({"maxlags": 4, "prewhiten": True}, {"prewhiten": False}, {"maxlags": 4}),
        ({"maxlags": 4, "prewhiten": True}, {"maxlags": 2}, {"maxlags": 2, "prewhiten": True}),
        ({"maxlags": 3, "kernel": "qs"}, {"maxlags": 5}, {"maxlags": 5, "kernel": "qs"}),
        ({"maxlags": 3, "kernel": "qs"}, {"kernel": "bartlett"}, {"maxlags": 3}),
        ({"maxlags": 3, "kernel": "qs"}, {"maxlags": 0}, {}),
        ({"kernel": "cosine"}, {}, {"kernel": "cosine"}),
        ({"kernel": "cosine"}, {"maxlags": 2}, {"maxlags": 2}),
        ({"maxlags": "auto"}, {"prewhiten": True}, {"maxlags": "auto", "prewhiten": True}),
    ],
)
def test_each_lag_option_is_inherited_on_its_own(fitted, passed, meant):
    fits = [fi.TwoPass(R, factors).fit(**fitted) for factors in (A, B)]
    inherited = fi.sharpe_test(*fits, method="normal", **passed)
    assert inherited.pvalue == fi.sharpe_test(A, B, method="normal", **meant).pvalue


def test_only_the_option_in_which_the_fits_differ_must_be_passed():
    fits = fi.TwoPass(R, A).fit(maxlags=2, prewhiten=True), fi.TwoPass(R, B).fit(maxlags=2)
    with pytest.raises(ValueError, match="Pass prewhiten="):
        fi.sharpe_test(*fits, maxlags=2)
    assert fi.sharpe_test(*fits, prewhiten=False).pvalue == fi.sharpe_test(A, B, maxlags=2).pvalue
