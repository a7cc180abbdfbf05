"""Assets on their own dates, against weighted least squares written out asset by asset."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg
from support import CASES, assert_close, exact_influence, frames, newey_west, seeds, weighted_cov

import factorinf as fi
from factorinf.cli import main
from factorinf.core.estimators.unbalanced_two_pass import UnbalancedEstimator
from factorinf.core.moments_with_gaps import GappedReturns
from factorinf.core.variance.influence import Variance
from factorinf.core.variance.jackknife import Blocks
from factorinf.core.variance.long_run import LongRun

T, N = 48, 9
FULL, F = frames(7, nobs=T, nassets=N)
RNG = np.random.default_rng(0)
GAPS = RNG.random((T, N)) < 0.1
GAPS[:20, :2], GAPS[-12:, 2] = True, True
GAPS[:, 4:] &= np.cumsum(GAPS[:, 4:], axis=1) < 2
GAPS[:, 3] = False
R = FULL.mask(GAPS)
KNOWN, EXTRA = RNG.uniform(0.5, 2, N), RNG.normal(size=(N, 1))
WEIGHTS = pytest.mark.parametrize("weight", ["ols", "wls", KNOWN], ids=["ols", "wls", "known"])
MEANS = pytest.mark.parametrize("means", ["adjusted", "own", "periods"])
BETAS = pytest.mark.parametrize("betas", ["multiple", "simple", "covariance"])
inv = np.linalg.inv


def model(returns=R, factors=F, **options):
    return fi.TwoPass(returns, factors, missing="available", **options)


def textbook(w, means, weight="ols", betas="multiple", extra=None, f=None, parts=False):
    """The estimates and then R2, for weights ``w`` on the periods."""
    f = F.to_numpy() if f is None else f
    r, x, seen = R.fillna(0).to_numpy(), np.column_stack([np.ones(T), f]), ~GAPS
    slopes, mean, variance = [], [], []
    for own, returns in zip((w[:, None] * seen).T, r.T):
        fit = inv((x.T * own) @ x) @ (x.T * own) @ returns
        slopes.append(fit[1:])
        mean.append(w @ x @ fit if means == "adjusted" else own @ returns / own.sum())
        variance.append(own @ (returns - x @ fit) ** 2 / own.sum())
    v11, mean = weighted_cov(f, f, w), np.array(mean)
    scaling = {"multiple": v11, "simple": np.diag(np.diag(v11)), "covariance": np.eye(len(v11))}
    design = np.column_stack(
        [np.ones(N), slopes @ v11 @ inv(scaling[betas]), *[extra] * (extra is not None)]
    )
    weight = (
        {"ols": np.ones(N), "wls": 1 / np.array(variance)}[weight]
        if isinstance(weight, str)
        else weight
    )

    def solved(weights, target):
        return inv((design.T * weights) @ design) @ (design.T * weights) @ target

    params = solved(weight, mean)
    errors, spread = mean - design @ params, mean - weight @ mean / weight.sum()
    if parts:
        return design, mean
    if means == "periods":
        params = w @ np.array([solved(weight * own, row) for own, row in zip(seen, r)])
    return np.append(params, 1 - (weight @ errors**2) / (weight @ spread**2))


@MEANS
@WEIGHTS
@BETAS
def test_estimates_and_their_exact_derivative(means, weight, betas):
    extra = EXTRA if betas == "multiple" else None
    fit = model(means=means, weight=weight, betas=betas, characteristics=extra).fit(maxlags=2)

    def estimator(w):
        return textbook(w, means, weight, betas, extra)

    assert_close([*fit.params, fit.rsquared], estimator(np.full(T, 1 / T)), 1e-9)
    series = exact_influence(estimator, T)
    assert_close(fit.influence, series[:, :-1], 1e-9)
    assert_close([*fit.bse, fit.rsquared_se], np.sqrt(newey_west(series, 2).diagonal() / T))


@pytest.mark.parametrize("means", ["adjusted", "own"])
def test_fm_jw_and_the_test_of_fit_follow_the_derivatives_of_the_first_pass(means):
    fit = model(means=means).fit()
    design, mean = textbook(np.full(T, 1 / T), means, parts=True)
    portfolios, params = np.linalg.pinv(design), fit.params.to_numpy()

    def errors(w, params):
        moved = textbook(w, means, parts=True)
        return moved[1] - moved[0] @ params

    for kind, held in (("fm", 0 * params), ("jw", params)):
        series = exact_influence(lambda w, held=held: errors(w, held), T)
        assert_close(fit.get_robustcov_results(kind).influence, series @ portfolios.T)
    basis = linalg.null_space(design.T)
    variance = newey_west(series @ basis, 0)
    test = fit.r2_test(1)
    assert test.statistic == pytest.approx(T * np.sum((mean @ basis) ** 2))
    assert_close(test.weights, np.linalg.eigvalsh(variance))
    assert fit.spec_test(moments="residuals").qc == pytest.approx(
        mean @ basis @ inv(variance) @ basis.T @ mean
    )


@MEANS
@WEIGHTS
@BETAS
def test_without_gaps_the_same_algebra_gives_the_balanced_fit(means, weight, betas):
    plain = fi.TwoPass(FULL, F, weight=weight, betas=betas).fit()
    assert model(FULL, weight=weight, betas=betas, means=means).fit().bse.equals(plain.bse)
    theirs, variance = plain._fit, Variance(2)
    options = {name: getattr(theirs.estimator, name) for name in ("weight", "betas", "costs")}
    data = GappedReturns(FULL.to_numpy()).with_factors(F.to_numpy().T)
    ours = UnbalancedEstimator(**options, means=means).fit(data)
    for figure in (
        lambda own: own.params,
        *(
            lambda own, kind=kind: own.influence(kind).values().T
            for kind in ("fm", "jw", "misspec")
        ),
        lambda own: own.measure_influence().values().T,
        lambda own: own.no_fit(variance).weights,
        lambda own: own.zero_pricing_errors(variance, True).weights,
        lambda own: own.zero_pricing_errors(variance, wald=True).wald(),
        lambda own: own.refits(LongRun(3)).distance,
    ):
        assert_close(figure(ours), figure(theirs))


@pytest.mark.parametrize("lags", [0, 4])
@pytest.mark.parametrize("means", ["adjusted", "own"])
@WEIGHTS
@BETAS
def test_the_jackknife_equals_refits(means, weight, betas, lags):
    fit, blocks = model(means=means, weight=weight, betas=betas)._fit, Blocks(T, LongRun(lags))
    refits = fit.refits(LongRun(lags))
    for block in range(0, blocks.count, 7):
        kept = np.ones(T, dtype=bool)
        kept[blocks.starts[block] :][: blocks.sizes[block]] = False
        found = [*refits.params[:, block], fit.measure_refits(refits)[0][block]]
        assert_close(found, textbook(kept / kept.sum(), means, weight, betas), 1e-8)
        again = replace(fit.estimator).fit(model(R[kept].to_numpy(), F[kept].to_numpy())._fit.data)
        assert_close(refits.bread_diagonal[:, block], again.bread.diagonal())
        if betas == "multiple":
            assert refits.determinant[block] == pytest.approx(
                linalg.det(fit.bread) / linalg.det(again.bread)
            )


@pytest.mark.parametrize("means", ["adjusted", "own"])
def test_comparisons_use_the_exact_derivative(means):
    first, second, both = (
        model(R, F[own], means=means).fit() for own in (["f1"], ["f2"], ["f1", "f2"])
    )

    def gap(w):
        return np.subtract(*(textbook(w, means, f=F[[own]].to_numpy())[-1] for own in F))

    test = fi.compare(first, second, method="normal")
    error = np.sqrt(np.mean(exact_influence(gap, T) ** 2) / T)
    assert test.statistic == pytest.approx(gap(np.full(T, 1 / T)) / error)
    assert test.conf_int()[0] < test.difference < test.conf_int()[1]
    ratio = model(means=means, betas="covariance").fit().tvalues["f2"]
    assert fi.nested_test(first, both, "wald").statistic == pytest.approx(ratio**2)
    turned = model(R.iloc[:, ::-1], F[["f2"]], means=means).fit()
    assert fi.compare(first, turned).pvalue == pytest.approx(fi.compare(first, second).pvalue)
    assert 0 < fi.multiple_test(first, [second, both]).pvalue <= 1
    with pytest.raises(ValueError, match="differ in means"):
        fi.compare(first, model(means="periods").fit())


@given(seeds, st.sampled_from(["adjusted", "own", "periods"]), st.sampled_from(["ols", "wls"]))
def test_units_and_order_change_nothing(seed, means, weight):
    rng = np.random.default_rng(seed)
    units, rows, assets = 10 ** rng.uniform(-1, 1, 2), rng.permutation(T), rng.permutation(N)
    fit = model(means=means, weight=weight).fit(maxlags=1)
    other = model(
        3 * R.iloc[rows, assets],
        (F * units + 2).add_prefix("x").iloc[::-1, ::-1],
        means=means,
        weight=weight,
    ).fit(maxlags=1)
    assert_close(other.tvalues.iloc[[0, 2, 1]], fit.tvalues, 1e-6)
    assert_close(
        [*other.r2_conf_int(), other.r2_test(1).pvalue],
        [*fit.r2_conf_int(), fit.r2_test(1).pvalue],
        1e-5,
    )


@pytest.mark.parametrize("options", [{}, {"cov_type": "robust"}])
def test_each_assets_regression_equals_statsmodels(options):
    fit = fi.FactorRegression(R, F, missing="available").fit(**options)
    assert_close(np.sqrt(np.diag(fit.cov_params())), fit.bse)
    for asset in R:
        peer = sm.OLS(R[asset], sm.add_constant(F), missing="drop").fit(
            **{"cov_type": "HC0"} if options else {}
        )
        own = fit.tidy().filter(like=f"{asset}:", axis=0)
        assert_close(
            own,
            np.column_stack([peer.params, peer.bse, peer.tvalues, peer.pvalues, peer.conf_int()]),
        )
        assert fit.asset_rsquared[asset] == pytest.approx(peer.rsquared)
        assert fit.t_test(f"{asset}:f1 = 1").pvalue == pytest.approx(peer.t_test("f1 = 1").pvalue)
        assert_close(fit.resid[asset].dropna(), peer.resid, 1e-6)
    assert fit.asset_nobs.equals(R.count().rename("nobs"))
    assert "needs a balanced panel" in " ".join(
        str(pickle.loads(pickle.dumps(fit)).summary()).split()
    )


def test_long_wide_and_separate_series_agree():
    long = (
        R.stack()
        .dropna()
        .rename("ret")
        .rename_axis(["date", "id"])
        .reset_index()
        .join(F, on="date")
    )
    long["z"] = long["id"].map(dict(zip(R, EXTRA[:, 0])))
    expected = model(characteristics=EXTRA).fit()
    options = {"missing": "available", "characteristics": pd.Series(EXTRA[:, 0], R.columns)}
    for other in (
        fi.twopass(
            "ret ~ f1 + f2", long, entity="id", time="date", **options | {"characteristics": "z"}
        ),
        fi.twopass(". ~ f1 + f2", {**{name: R[name].dropna() for name in R}, **F}, **options),
        model(R.to_numpy(), F.to_numpy(), characteristics=EXTRA),
    ):
        assert_close(other.fit().tidy(), expected.tidy())
    with pytest.raises(ValueError, match="must not vary over time.*'f1' takes several values"):
        fi.twopass(
            "ret ~ f2", long, entity="id", time="date", missing="available", characteristics="f1"
        )
    with pytest.raises(ValueError, match="must not vary over time"):
        model(characteristics=FULL)


def test_a_row_without_a_factor_or_any_asset_is_dropped():
    returns, factors = R.copy(), F.copy()
    returns.iloc[5], factors.iloc[9, 0] = np.nan, np.nan
    for pair in ((returns, factors), (returns.to_numpy(), factors.fillna(0).to_numpy())):
        with pytest.warns(fi.FactorinfWarning, match="Dropped . rows? inside.*every asset"):
            assert model(*pair).nobs == T - 1 - isinstance(pair[0], pd.DataFrame)


def test_reports():
    fit = model().fit()
    text = " ".join(str(fit.summary()).split())
    own = R.p3.dropna().index
    assert f"p3 {own[0]} {own[-1]} {len(own)}" in text and "Means: adjusted" in text
    assert "nan" not in text + str(fi.table([fit, model(means="periods").fit()]))
    assert "twice as often" in " ".join(fit.r2_test(1, maxlags=2).notes)
    assert list(fit.t_ratios()) == ["fm", "jw", "misspec"]
    assert all(own in fit.conf_set("fieller")[name] for name, own in fit.params.items())
    assert_close(fit.first_pass.betas, fit.betas)
    assert_close(
        fit.fittedvalues + fit.pricing_errors,
        textbook(np.full(T, 1 / T), "adjusted", parts=True)[1],
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: model(weight="gls"),
        lambda: model(weight=FULL.cov()),
        lambda: model().fit("shanken"),
        lambda: model().fit("jw", kappa=0.0),
        lambda: model().fit().conf_set(),
        lambda: model().fit().rank_test(),
        lambda: model().fit().bootstrap(9),
        lambda: model().fit().r2_test(0, bootstrap=9),
        lambda: model().fit().spec_test(bootstrap=9),
        lambda: model().fit().crosscheck(),
        lambda: model().fit().first_pass.grs_test(),
        lambda: model().fit().first_pass.linear_test("f1", np.eye(N)),
        lambda: fi.simulate(model().fit(), 50),
        lambda: fi.LinearSDF(R, F, payoff="net", missing="available"),
        lambda: fi.APT(R, F, missing="available"),
        lambda: fi.scan("R ~ f1", {"R": R, **F}, missing="available"),
        lambda: fi.tradable_premia("R ~ f1", {"R": R, **F}, missing="available"),
    ],
)
def test_what_needs_a_balanced_panel_says_so(call):
    with pytest.raises(ValueError, match="needs a balanced panel"):
        call()


def test_assets_that_cannot_be_fitted_are_named():
    with pytest.raises(ValueError, match=r"Too few dates for 'p5' \(3\)"):
        model(R.assign(p5=FULL.p5[:3]))
    with pytest.raises(ValueError, match="on the dates of 'p1', 'p2'.*'early'"):
        model(R, F.assign(early=np.arange(T) < 10)).fit()
    few = R.copy()
    few.iloc[2, 4:] = np.nan
    with pytest.raises(ValueError, match="in 1990-03 the assets are too few"):
        model(few, means="periods").fit()


def test_dropped_rows_point_to_the_way_out(capsys):
    table, keys = pd.read_csv(CASES / "unbalanced.csv"), {"entity": "id", "time": "date"}
    with pytest.raises(ValueError, match='No row is complete.*missing="available"'):
        fi.twopass("ret ~ mkt", table, **keys)
    assert fi.twopass("ret ~ mkt", table, missing="available", **keys).fit().nobs == 24
    with pytest.warns(fi.FactorinfWarning, match='missing="available"'):
        fi.TwoPass(R, F, missing="drop")
    files = ["--returns", str(CASES / "unbalanced.csv"), "--factors", str(CASES / "factor.csv")]
    options = ["--entity", "id", "--value", "ret", "--missing", "available", "--means", "own"]
    for form in ("text", "json"):
        assert main(["returns ~ mkt", *files, *options, "--format", form]) == 0
        assert "own" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "freq", "published", "own", "adjusted", "ratio"),
    [
        ("quarterly", "Q", [0, 9.35, 1.49], [0.100, 8.329, 1.446], [0.101, 7.819, 1.416], 2.80),
        ("monthly", "M", [-0.19, 3.10, 0.78], [-0.023, 2.111, 0.608], [-0.019, 1.991, 0.581], 1.69),
    ],
)
def test_he_kelly_and_manela(shared_data, name, freq, published, own, adjusted, ratio):
    """Their Tables 5 and 14 (Journal of Financial Economics 126, 2017), to the printed digit."""
    path = shared_data / "other" / f"He_Kelly_Manela_Factors_And_Test_Assets_{name}.csv"
    data = fi.read_table(path, freq=freq)
    formula = 'cols("All_*") - rf ~ intermediary_capital_risk_factor + mkt_rf'
    for means, expected, digit in (
        ("periods", published, 0.01),
        ("own", own, 1e-3),
        ("adjusted", adjusted, 1e-3),
    ):
        fit = fi.twopass(formula, data, missing="available", means=means).fit()
        assert 100 * fit.params.to_numpy() == pytest.approx(expected, abs=digit / 2)
    assert (fit.nassets, round(fit.tvalues.iloc[1], 2)) == (124, ratio)
