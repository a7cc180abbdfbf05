"""Tables of comparisons, one model against many, scans and Sharpe ratios."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import assert_close, exact_influence, frames, newey_west, weighted_cov

import factorinf as fi
from benchmarks.simulations.populations import draw_pair, pair_population
from benchmarks.simulations.running import rates
from benchmarks.simulations.screening_and_variants import screening, sharpe_ratios

R, F = frames(3, nobs=200, nassets=9, nfactors=4)


def fit(names, returns=R):
    return fi.TwoPass(returns, F[names.split()]).fit()


FITS = {"one": fit("f1"), "two": fit("f1 f2"), "other": fit("f3 f4"), "last": fit("f2")}


def test_the_table_holds_every_pair():
    table, adjusted = fi.compare_models(FITS), fi.compare_models(FITS, adjust="holm")
    for a, b in itertools.permutations(FITS, 2):
        test = fi.compare(FITS[a], FITS[b])
        assert table.differences.loc[a, b] == pytest.approx(test.difference)
        assert table.pvalues.loc[a, b] == pytest.approx(test.pvalue)
    plain = table.to_frame()["pvalue"].sort_values()
    holm = np.minimum(1, np.maximum.accumulate(plain * np.arange(6, 0, -1)))
    assert_close(adjusted.to_frame()["pvalue"][plain.index], holm)
    assert f"{table.differences.loc['one', 'other']:.3f}" in table.as_latex()
    assert len(table.plot().get_yticklabels() or table.plot().get_xticklabels()) >= 4


def test_each_pair_keeps_its_own_common_dates():
    with pytest.warns(fi.FactorinfWarning, match="'one and short', 'two and short'") as record:
        table = fi.compare_models(
            {"one": FITS["one"], "two": FITS["two"], "short": fit("f3", R[50:])}
        )
    assert len(record) == 1 and list(table.to_frame()["nobs"]) == [200, 150, 150]


@pytest.mark.parametrize("payoff", [None, "net"])
def test_one_rival_is_the_one_sided_normal_test(payoff):
    fits = [FITS["one"], FITS["other"]]
    if payoff:
        fits = [fi.LinearSDF(R, own.model.exog, payoff=payoff).fit() for own in fits]
    pairwise = fi.nonnested_test(*fits)
    worse, better = fits if (pairwise.difference < 0) != bool(payoff) else fits[::-1]
    test = fi.multiple_test(worse, [better])
    assert (test.statistic, test.pvalue) == pytest.approx(
        (pairwise.statistic**2, pairwise.pvalue / 2)
    )
    assert fi.multiple_test(better, [worse]).pvalue == 1


def test_rivals_are_sorted_by_their_relation():
    rivals = {
        "small": fit("f1"),
        "a": fit("f1 f2"),
        "b": fit("f1 f3"),
        "in c": fit("f4"),
        "c": fit("f2 f4"),
    }
    test = fi.multiple_test(FITS["one"], {**rivals, "c again": fit("f4 f2")})
    assert test.dropped == ["small", "in c", "c again"]
    nested = fi.nested_test(FITS["one"], fit("f1 f2 f3")).pvalue
    others = fi.multiple_test(FITS["one"], [rivals["c"]]).pvalue
    assert test.pvalue == pytest.approx(min(1, 2 * min(nested, others)))
    assert fi.multiple_test(FITS["two"], [FITS["one"]]).pvalue == 1


def test_one_against_many_holds_its_size():
    population = pair_population("equal_fit", "R2 gls", 10)

    def replication(rng):
        benchmark, rival = draw_pair(population, "equal_fit", "R2 gls", 2500, "normal", rng)
        noisy = rival.model.exog + [0, 0.03] * rng.normal(size=(2500, 2))
        return fi.multiple_test(
            benchmark, [rival, fi.TwoPass(rival.model.endog, noisy, weight="gls").fit()]
        )

    rate = fi.monte_carlo(replication, 150, seed=0).rejection_rates(0.3)["rate"].item()
    assert 0.15 < rate < 0.41


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weight": "gls", "maxlags": 3},
        {"maxlags": "auto", "characteristics": R.std()},
        {"payoff": "net"},
        {"payoff": "excess", "rf": 0.003},
        {"payoff": "excess", "intercept": True, "maxlags": 2},
    ],
    ids=str,
)
def test_a_scan_equals_the_fits_one_by_one(options):
    table, own = fi.scan("R ~ F", **options), dict(options)
    lags, model = own.pop("maxlags", 0), fi.LinearSDF if "payoff" in own else fi.TwoPass
    assert len(table) == table["factors"].nunique() == 15
    for row in table.itertuples():
        single = model(R, F[list(row.factors)], **own).fit(maxlags=lags)
        assert_close(row[3:5], [getattr(single, name) for name in table.columns[2:4]], 1e-7)
    assert (table.iloc[:, 2] * (1 if "payoff" in own else -1)).is_monotonic_increasing


def test_a_scan_keeps_limits_and_marks():
    with pytest.warns(fi.FactorinfWarning, match="collinear"):
        table = fi.scan("R ~ F + I(f1 + f2)", F, keep="f1", max_factors=3)
    assert len(table) == 1 + 4 + 6 and all("f1" in factors for factors in table["factors"])
    assert table["collinear"].tolist() == [False] * 10 + [True]
    assert table["factors"].iloc[-1] == ("f1", "f2", "I(f1 + f2)")
    with pytest.warns(fi.FactorinfWarning, match="N = 3"):
        crowded = fi.scan("p1 + p2 + p3 ~ F", R)
    assert (crowded["collinear"] == (crowded["nfactors"] > 2)).all()
    many = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 21)), R.index)
    with pytest.raises(ValueError, match="2,097,151 subsets.*max_factors"):
        fi.scan("R ~ many")
    with pytest.warns(fi.FactorinfWarning, match="all 21 candidates"):
        assert len(fi.scan("R ~ many", {"many": many}, max_factors=1)) == 21
    with pytest.raises(ValueError, match="wls"):
        fi.scan("R ~ F", weight="wls")
    with pytest.raises(ValueError, match="'twin' is a duplicate"):
        fi.scan("assets ~ F", {"assets": R.assign(twin=R.p1)}, weight="gls")


def squared_sharpe(values, w):
    return w @ values @ np.linalg.solve(weighted_cov(values, values, w), w @ values)


def test_sharpe_ratios_and_their_exact_derivative():
    a, b, equal = F[["f1", "f2", "f3"]], F[["f1", "f4"]][::-1], np.full(200, 1 / 200)
    plain = [squared_sharpe(own.sort_index().values, equal) for own in (a, b)]
    exact = exact_influence(
        lambda w: squared_sharpe(a.values, w) - squared_sharpe(b.values[::-1], w), 200
    )
    test = fi.sharpe_test(a, b, bias_adjust=False, maxlags=3)
    assert_close(test.measures, plain)
    error = np.sqrt(newey_west(exact, 3).item() / 200)
    assert test.steps["equal_fit"].statistic == pytest.approx(test.difference / error)
    assert list(test.steps) == ["same_sdf", "equal_fit"]
    adjusted = fi.sharpe_test(a, b)
    assert_close(adjusted.measures, [(plain[0] * 195 - 3) / 200, (plain[1] * 196 - 2) / 200])
    assert fi.sharpe_test(b, a).pvalue == pytest.approx(adjusted.pvalue)


def test_nested_sharpe_ratios_are_a_test_of_alpha():
    peer = sm.OLS(F.f2, sm.add_constant(F.f1)).fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    test = fi.sharpe_test(F.f1, pd.concat([F.f1 + F.f2, F.f2], axis=1), maxlags=2)
    assert (test.relation, test.statistic) == ("nested", pytest.approx(peer.tvalues.iloc[0] ** 2))
    assert fi.sharpe_test(F, 2 * F).relation == "identical"
    with pytest.raises(ValueError, match="'twin' is a duplicate"):
        fi.sharpe_test(F.assign(twin=F.f1), F)


def test_the_sharpe_test_holds_its_size():
    assert rates(sharpe_ratios(600), 400).between(0.02, 0.08).all()


def test_screening_drops_the_weakest_factor_until_all_pass(quarterly):
    start = fi.sdf("returns ~ mkt + smb + hml + cg", quarterly, payoff="excess").fit("correct")
    screened = fi.screen_factors(start, maxlags=2)
    assert (screened.kept, screened.dropped) == (["mkt", "hml"], ["cg", "smb"])
    final = fi.sdf("returns ~ mkt + hml", quarterly, payoff="excess").fit(maxlags=2)
    assert_close(screened.results.bse, final.bse)
    assert (screened.steps["pvalue"] <= 0.05 / 4).tolist() == [False, False, True, True]
    assert "dropped in step 2" in str(screened)
    assert fi.screen_factors(start, alpha=1e-12).results is None
    with pytest.raises(ValueError, match="takes the results of fi.sdf"):
        fi.screen_factors(FITS["one"])


def test_screening_keeps_a_useless_factor_about_as_often_as_its_level():
    kept, usual = rates(screening(1500, alpha=0.2), 700)
    assert 0.05 <= kept <= 0.15 and usual > 0.3


def test_tradable_premia_of_a_test_asset_and_of_collinear_factors():
    premia = fi.tradable_premia("R ~ p2 + f1 + I(2 * f1)", pd.concat([R, F], axis=1))
    assert (premia.params["p2"], premia.bse["p2"]) == pytest.approx((R.p2.mean(), R.p2.sem(ddof=0)))
    assert premia.params.iloc[2] == pytest.approx(2 * premia.params["f1"])
    assert "Tradable" in str(premia.summary())
    with pytest.raises(ValueError, match="is constant"):
        fi.tradable_premia("R ~ I(0 * f1 + 2)", F)
