"""The F forms, the options of the R2 = 0 test, and true-model covariances for elliptical data."""

import numpy as np
import pytest
from scipy import stats
from support import assert_close, draw, exact_influence, textbook_twopass

import factorinf as fi
from benchmarks.simulations import default_inference as size

R, F = draw(0, nobs=60, mispricing=0.002)
inv = np.linalg.inv


def words(value):
    return " ".join(str(value).split())


@pytest.mark.parametrize("lags", [0, 2])
def test_the_weighted_f_law(lags):
    gls = fi.TwoPass(R, F, weight="gls").fit(maxlags=lags)
    sdf = fi.LinearSDF(R, F, payoff="net").fit(maxlags=lags)
    rng = np.random.default_rng(0)
    for call in (gls.r2_test, sdf.hj_test):
        test, plain = call(dist="f"), call()
        draws = rng.chisquare(1, (200_000, 5)) @ plain.weights / rng.chisquare(54, 200_000)
        assert test.pvalue == pytest.approx((60 * draws > plain.statistic).mean(), abs=0.004)
        assert test.pvalue > plain.pvalue + 0.02 and test.statistic == plain.statistic
        assert test.distribution == "weighted F(5, 54)"
        assert ("too rarely" in words(test)) == bool(lags)


def test_equal_weights_give_an_f_distribution():
    fit = fi.TwoPass(R, F, weight="gls").fit("elliptical", kappa=0)
    test, prices = fit.r2_test(dist="f"), fit.params[1:].to_numpy()
    inflation = 1 + prices @ inv(np.cov(F.T, bias=True)) @ prices
    assert test.pvalue == pytest.approx(stats.f.sf(test.statistic / 60 / inflation * 54 / 5, 5, 54))


def test_without_an_estimated_covariance_the_forms_agree():
    fit = fi.TwoPass(R, F).fit()
    assert fit.r2_test(dist="f").pvalue == fit.r2_test().pvalue
    assert "the same test" in words(fit.r2_test(dist="f"))


def test_with_one_factor_the_rank_test_is_hotellings():
    noise = np.random.default_rng(0).normal(size=60)
    exact = fi.FactorRegression(R[:, 1:] - R[:, :1], noise).fit().hotelling_test("x1")
    for model in (fi.TwoPass, fi.APT, fi.FactorRegression):
        test = model(R, noise).fit().rank_test(dist="f")
        assert (test.statistic, test.pvalue) == pytest.approx((exact.statistic, exact.pvalue))
        assert test.df == (7, 52)


def test_the_f_forms_hold_their_size_where_the_others_do_not():
    rates = size.run(("tests", 120, 25, 0, "t", "strong", 0), draws=200)
    for name in ("gls", "sdf", "rank"):
        assert 0.02 <= rates[f"f|{name}"] <= 0.08 and rates[f"chi2|{name}"] > 0.12


def test_reports_conclude_from_the_f_form():
    fits = (fi.TwoPass(*draw(seed, 50, 20, mispricing=0), weight="gls").fit() for seed in range(99))
    fit = next(f for f in fits if f.r2_test().pvalue < 0.05 < f.r2_test(dist="f").pvalue)
    pvalue = f"{fit.r2_test(dist='f').pvalue:.3f}"
    assert f'price every asset? possibly {pvalue} r2_test(1, dist="f")' in words(fit.summary())
    frame = fi.table([fit]).to_frame()["M1"]["fit"]
    assert frame["p(R2 = 1), F"] == fit.r2_test(dist="f").pvalue
    assert frame["p(R2 = 1)"] == fit.r2_test().pvalue


@pytest.mark.parametrize(
    "null, options",
    [
        (0, {"dist": "f"}),
        (0.5, {"dist": "f"}),
        (1, {"impose_null": False}),
        (1, {"method": "normal"}),
    ],
)
def test_an_option_of_another_null_is_refused(null, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} belongs to"):
        fi.TwoPass(R, F).fit().r2_test(null, **options)


@pytest.mark.parametrize("weight", ["ols", "gls"])
def test_no_fit_without_imposing_the_null(weight):
    fit = fi.TwoPass(R, F, weight=weight).fit()
    series = exact_influence(lambda w: textbook_twopass(R, F, w, weight, costs=np.ones(8)), 60)
    design = np.column_stack([np.ones(8), fit.betas])
    bread = inv(design.T @ (inv(np.cov(R.T, bias=True)) if weight == "gls" else np.eye(8)) @ design)
    weights = np.linalg.eigvals(inv(bread[1:, 1:]) @ np.cov(series[:, 1:3].T, bias=True))
    test = fit.r2_test(0, impose_null=False)
    assert_close(test.weights, np.sort(weights))
    assert test.statistic == fit.r2_test(0).statistic and test.pvalue != fit.r2_test(0).pvalue


@pytest.mark.parametrize("kind", ["shanken", "jw"])
@pytest.mark.parametrize("weight", ["ols", "gls"])
def test_true_model_premia_for_elliptical_data(weight, kind):
    """Kan, Robotti and Shanken (2009), eq. 26 and 35."""
    fit = fi.TwoPass(R, F, weight=weight).fit(kind, kappa=1.5)
    v11, v22 = np.cov(F.T, bias=True), np.cov(R.T, bias=True)
    betas, premia = fit.betas.to_numpy(), fit.params[1:].to_numpy()
    design, sigma = np.column_stack([np.ones(8), betas]), v22 - betas @ v11 @ betas.T
    inflation, a = 2.5 * premia @ inv(v11) @ premia, np.linalg.pinv(design)
    expected = a @ v22 @ a.T + inflation * a @ sigma @ a.T
    if weight == "gls":
        expected = inv(design.T @ inv(v22) @ design) + inflation * inv(
            design.T @ inv(sigma) @ design
        )
    assert_close(60 * fit.cov_params(), expected)
    assert_close(fit.t_ratios()[kind], fit.tvalues)
    assert "independent and elliptical" in words(fit.summary()) and "kappa = 1.5" in words(
        fi.table([fit])
    )


def sdf_parts(fit, factors, kappa):
    slopes, mean = fit.params[1:].to_numpy(), fit.sdf.mean()
    design = (1 + R).T @ np.column_stack([np.ones(60), factors]) / 60
    bread = inv(design.T @ inv(np.cov(R.T, bias=True)) @ design)
    return slopes, mean, bread, mean**2 + (1 + kappa) * fit.sdf.var(ddof=0)


def test_a_true_sdf_for_elliptical_data():
    """Kan and Robotti (2007), eq. 34, with the square that its top left entry lacks in print."""
    fit = fi.LinearSDF(R, F, payoff="net").fit("correct", kappa=1.5)
    slopes, mean, bread, scale = sdf_parts(fit, F, 1.5)
    constant, shift = fit.params.iloc[0], F.mean(axis=0) @ slopes
    corner = fit.sdf.var(ddof=0) - mean**2 + constant**2 + 3 * shift**2
    edge = (constant - 3 * shift) * slopes
    rest = np.block([[corner, edge], [edge[:, None], 4 * np.outer(slopes, slopes)]])
    assert_close(60 * fit.cov_params(), scale * bread + rest)


def test_nested_true_sdfs_have_a_scaled_chi_square():
    """Kan and Robotti (2007), eq. 47, at the larger SDF's projection on the shared factor."""
    large, small = (
        fi.LinearSDF(R, f, payoff="net").fit("correct", kappa=1.5) for f in (F, F[:, 0])
    )
    test = fi.nested_test(large, small, impose_null=True)
    shared = np.polyfit(F[:, 0], large.sdf, 1)[0] * F[:, 0]
    scale = large.sdf.mean() ** 2 + 2.5 * shared.var()
    gain = 60 * (small.hj_distance**2 - large.hj_distance**2)
    assert test.pvalue == pytest.approx(stats.chi2.sf(gain / scale, 1))
    assert "both models are true" in words(test)


def test_kappa_changes_only_the_kind_that_it_came_with():
    model = fi.TwoPass(R, F)
    plain, given = model.fit().t_ratios(), model.fit("elliptical", kappa=2)
    assert given.t_ratios().drop(columns="elliptical").equals(plain.drop(columns="elliptical"))
    assert given.get_robustcov_results("jw").bse.equals(model.fit("jw").bse)
    assert given.get_robustcov_results("jw", kappa=2).bse.equals(model.fit("jw", kappa=2).bse)
    with pytest.warns(fi.FactorinfWarning, match="Newey-West and does not use it"):
        assert model.fit("jw", kappa=2, maxlags=3).bse.equals(model.fit("jw", maxlags=3).bse)


def test_a_short_gls_fit_says_that_its_zero_beta_rate_is_too_precise():
    note, short = (
        "GLS standard error of the zero-beta rate is too small",
        fi.TwoPass(R, F, weight="gls").fit(),
    )
    assert note in words(short.summary()) and note in words(fi.table([short]))
    for fit in (fi.TwoPass(R, F).fit(), fi.TwoPass(*draw(0, 90), weight="gls").fit()):
        assert note not in words(fit.summary())
