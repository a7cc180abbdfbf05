"""The p-values of a scan."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from support import assert_close, frames, seeds

import factorinf as fi

R, F = frames(0, nobs=200, nassets=10, nfactors=3)


def scan(factors=F, returns=R, **options):
    """Return the p-values, by each subset's set of names."""
    ranking = fi.scan("R ~ F", {"R": returns, "F": factors}, **options)
    assert ranking.columns[-1] == "pvalue"
    return dict(zip(map(frozenset, ranking["factors"]), ranking["pvalue"]))


def test_the_reference_values(shared_data):
    path = shared_data / "reference" / "ff25_vintage2012.csv"
    table = fi.read_table(path, percent=True, na_values=-99.99).loc["1953-05":"2006-12"]
    returns = table.filter(regex=r"^S\dV\d$").sub(table["RF"], axis=0)
    factors = table[["VWMe", "SMB", "HML"]].assign(noise=np.sin(np.arange(1.0, 645) ** 2))
    pvalues = scan(factors, returns, weight="gls")
    expected = {
        "VWMe": 0.0022,
        "VWMe SMB": 0.1294,
        "VWMe HML": 0.0049,
        "SMB HML": 0.1309,
        "VWMe SMB HML": 0.7719,
    }
    for names, pvalue in expected.items():
        assert pvalues[frozenset(names.split())] == pytest.approx(pvalue, abs=5e-5)


@pytest.mark.parametrize(
    ("options", "lags"),
    [
        ({}, {}),
        ({"weight": "gls", "betas": "simple"}, {"maxlags": 3}),
        ({"characteristics": R.std()}, {"kernel": "cosine"}),
        ({"intercept": False}, {"maxlags": 2, "prewhiten": True}),
        ({"payoff": "net"}, {}),
        ({"payoff": "excess"}, {"maxlags": 2}),
        ({"payoff": "excess", "rf": 0.003}, {}),
    ],
    ids=str,
)
def test_each_is_the_nested_wald_test_against_all_the_candidates(options, lags):
    model = fi.LinearSDF if "payoff" in options else fi.TwoPass
    whole = model(R, F, **options).fit(**lags)
    pvalues = scan(**options, **lags)
    assert pvalues[frozenset(F)] == 1
    for names in (["f2"], ["f1", "f3"]):
        test = fi.nested_test(model(R, F[names], **options).fit(**lags), whole, test="wald")
        assert_close(pvalues[frozenset(names)], test.pvalue, 1e-7)


@pytest.mark.parametrize("betas", ["multiple", "covariance"])
def test_automatic_lags_are_those_of_all_the_candidates(betas):
    factors = F + F.shift(fill_value=0)
    returns = R + R.shift(fill_value=0)
    whole = fi.TwoPass(returns, factors, betas="covariance").fit(maxlags="auto")
    pvalues = scan(factors, returns, maxlags="auto", betas=betas)
    assert whole.maxlags > 0
    assert_close(pvalues[frozenset(["f1"])], whole.wald_test("f2 = 0, f3 = 0").pvalue)


def test_limits_on_the_subsets_leave_the_pvalues_as_they_are():
    every = scan()
    some = scan(keep="f2", max_factors=2)
    assert len(some) == 3 and some == pytest.approx({names: every[names] for names in some})


@settings(max_examples=4)
@given(seeds)
def test_they_are_free_of_units_and_order(seed):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(200)
    factors = (F * 10.0 ** rng.integers(-6, 1, 3)).iloc[rows, rng.permutation(3)].set_axis(R.index)
    returns = R.iloc[rows, rng.permutation(10)].set_axis(R.index) / 7
    assert scan(factors, returns) == pytest.approx(scan(), rel=1e-7)


MANY = pd.DataFrame(np.random.default_rng(0).normal(0, 0.03, (200, 7)), R.index).add_prefix("z")


@pytest.mark.parametrize(
    ("factors", "returns", "options", "reason"),
    [
        (F, R.iloc[:, :4], {}, "needs more than 4 assets, but N = 4"),
        (F, R.iloc[:, :4], {"payoff": "net"}, "needs more than 4 assets, but N = 4"),
        (F.assign(total=F.f1 + F.f2), R, {}, "are collinear"),
        (MANY[:8], R[:8], {}, "more than 8 periods, but T = 8"),
        (MANY[:40], R[:40], {"kernel": "cosine"}, "at least as many cosines"),
    ],
)
def test_they_are_missing_with_the_reason(factors, returns, options, reason):
    with pytest.warns(fi.FactorinfWarning, match=f"pvalue column is missing.*{reason}"):
        ranking = fi.scan("R ~ F", {"R": returns, "F": factors}, max_factors=1, **options)
    assert ranking["pvalue"].isna().all() and ranking.iloc[:, 2].notna().all()


def test_one_spare_asset_is_enough():
    assert np.isfinite(list(scan(returns=R.iloc[:, :5]).values())).all()
