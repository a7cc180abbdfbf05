"""Hotelling sets and the APT model, against direct regressions and brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from support import assert_close, draw, frames, seeds

import factorinf as fi
from benchmarks.simulations.hotelling_sets import coverage

R, F = frames(0, mispricing=0.001)
SIZE = np.linspace(-1, 2, 8) ** 2
FORMS = [
    ({}, {}),
    ({}, {"traded": "x1"}),
    ({}, {"traded": ["x1", "x2"]}),
    ({}, {"spreads": "x2"}),
    ({}, {"traded": "x1", "spreads": "x2", "scale": "theta"}),
    ({}, {"zero_beta": "partial"}),
    ({"intercept": False}, {}),
    ({"characteristics": SIZE}, {"zero_beta": "partial"}),
    ({"characteristics": SIZE, "costs": 1 + SIZE**2 / 9, "betas": "simple"}, {}),
    ({"betas": "covariance"}, {"scale": "theta"}),
    ({}, {"method": "wald"}),
]
forms = st.sampled_from(FORMS)


def make(seed, form, mispricing=0.001):
    fit = fi.TwoPass(*draw(seed, mispricing=mispricing), **form[0]).fit()
    return fit, fit.conf_set(**form[1])


def free_names(joint, form):
    fixed = [*np.atleast_1d(form[1].get("traded", [])), *np.atleast_1d(form[1].get("spreads", []))]
    return [name for name in joint if name not in fixed]


def alphas_f(returns, factors):
    """Hotelling's F for zero intercepts, from the determinants of two regressions."""
    (nobs, nassets), count = returns.shape, factors.shape[1]

    def volume(design):
        residuals = returns - design @ np.linalg.lstsq(design, returns, rcond=None)[0]
        return np.linalg.slogdet(residuals.T @ residuals)[1]

    gain = np.expm1(volume(factors) - volume(np.column_stack([np.ones(nobs), factors])))
    return gain * (nobs - count - nassets) / nassets


@given(seeds)
def test_the_statistic_is_that_of_a_restricted_regression(seed):
    (returns, factors), rng = draw(seed), np.random.default_rng(seed)
    rate, premia, slope = rng.normal(0, 0.003), rng.normal(0, 0.01, 2), rng.normal(0, 0.001)
    shifted, covariance = factors - factors.mean(axis=0) + premia, np.cov(factors.T, ddof=0)
    prices = np.linalg.solve(covariance, premia)
    expected = alphas_f(returns - rate - slope * SIZE, shifted)
    slopes = {"multiple": premia, "covariance": prices, "simple": np.diag(covariance) * prices}
    for betas, values in slopes.items():
        fit = fi.TwoPass(returns, factors, betas=betas, characteristics=SIZE).fit()
        test = fit.conf_set().test([rate, *values, slope])
        assert test.statistic == pytest.approx(expected, rel=1e-7)
        assert test.pvalue == pytest.approx(stats.f.sf(expected, 8, 80), rel=1e-6)
        theta = fit.conf_set(scale="theta").test([rate, *(factors.mean(axis=0) - premia), slope])
        assert theta.statistic == pytest.approx(expected, rel=1e-7)
    fit = fi.TwoPass(returns, factors).fit()
    partial = fit.conf_set(zero_beta="partial").test(premia)
    assert partial.statistic == pytest.approx(alphas_f(returns[:, 1:] - returns[:, :1], shifted))
    traded = fit.conf_set(traded="x1", spreads="x2").test({"Intercept": rate})
    assert traded.statistic == pytest.approx(alphas_f(returns - rate, factors - [rate, 0]))


@pytest.mark.parametrize("payoff", ["net", "excess"])
def test_the_sdf_statistic_is_that_of_its_pricing_errors(payoff):
    fit = fi.LinearSDF(R, F, payoff=payoff).fit()
    params, design = fit.params + 0.5 * fit.bse, np.column_stack([np.ones(90), F])
    sdf = fit.model.predict(params).to_numpy()
    errors = sdf @ (R + (payoff == "net")) / 90 - (payoff == "net")
    residuals = R - design @ np.linalg.lstsq(design, R, rcond=None)[0]
    ratio = errors @ np.linalg.solve(np.cov(residuals.T, ddof=0), errors) / np.mean(sdf**2)
    assert fit.conf_set().test(params).statistic == pytest.approx(ratio * 80 / 8, rel=1e-7)


@given(seeds, forms)
def test_a_point_is_in_the_set_exactly_when_its_test_does_not_reject(seed, form):
    joint, rng = make(seed, form)[1], np.random.default_rng(seed)
    names, estimates = free_names(joint, form), joint.to_frame()["estimate"]
    for spread in (0.1, 0.5, 1, 3):
        point = estimates[names] + spread * rng.normal(size=len(names)) * estimates[names].abs()
        inside = joint.test(point).pvalue >= 0.05
        assert joint.contains(point) == inside
        assert not inside or all(point[name] in joint[name] for name in names)


def least_statistic(joint, names, fixed, value):
    """The smallest statistic over the other parameters, by a numerical search."""
    estimates = joint.to_frame()["estimate"]
    others = [name for name in names if name != fixed]
    sizes = np.array([np.ptp(joint[name].intervals) for name in others])

    def statistic(steps):
        return joint.test(
            {fixed: value, **dict(zip(others, estimates[others] + sizes * steps))}
        ).statistic

    return optimize.minimize(statistic, np.zeros(len(others))).fun if others else statistic(0)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_each_finite_end_is_where_a_search_meets_the_cutoff(form):
    joint = next(j for j in (make(seed, form, 0.0002)[1] for seed in range(20)) if not j.is_empty)
    names = free_names(joint, form)
    df = joint.test(joint.to_frame()["estimate"][names]).df
    cutoff = stats.chi2.isf(0.05, df) if joint.method == "wald" else stats.f.isf(0.05, *df)
    for end in joint[names[-1]].intervals[0]:
        assert least_statistic(joint, names, names[-1], end) == pytest.approx(cutoff, rel=1e-6)


@given(seeds, st.sampled_from([{}, {"traded": "x1"}, {"spreads": "x2"}, {"intercept": False}]))
def test_the_set_is_empty_exactly_when_the_model_is_rejected(seed, options):
    fit = fi.APT(*draw(seed, mispricing=0.002), **options).fit()
    pvalue = fit.lr_test().pvalue
    assert not fit.conf_set(alpha=pvalue * 0.999).is_empty
    assert fit.conf_set(alpha=pvalue * 0.999).contains(fit.params)
    assert fit.conf_set(alpha=min(pvalue * 1.001, (1 + pvalue) / 2)).is_empty


@given(seeds, forms.filter(lambda form: "method" not in form[1]))
def test_a_redundant_factor_makes_the_set_unbounded(seed, form):
    returns, factors = draw(seed)
    factors = np.column_stack([factors, np.random.default_rng(seed + 1).normal(size=90)])
    fit = fi.TwoPass(returns, factors, **form[0]).fit()
    joint = fit.conf_set(**form[1])
    if "zero_beta" not in form[1]:
        assert ("x3" in joint.redundant) == (fit.first_pass.hotelling_test("x3").pvalue > 0.05)
    if joint.redundant:
        assert not joint.is_bounded and not joint["x3"].is_bounded
        assert "unbounded" in str(joint) and "May be mere noise: 'x3'" in str(joint)


def test_a_traded_factor_with_unit_betas_is_redundant():
    returns = R.add(F.f1, axis=0) - np.outer(F.f1, fi.TwoPass(R, F).fit().betas["f1"] + 0.01 * SIZE)
    fit = fi.TwoPass(returns, F).fit()
    assert (fit.conf_set().redundant, fit.conf_set(traded="f1").redundant) == ([], ["f1"])


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(seeds, forms, st.integers(-6, 6))
def test_order_of_assets_and_units_do_not_matter(seed, form, power):
    """A new order also changes the base asset of the partialled set."""
    (returns, factors), order = (
        draw(seed, mispricing=0.001),
        np.random.default_rng(seed).permutation(8),
    )
    moved = {key: value[order] if np.ndim(value) else value for key, value in form[0].items()}
    unit = 10.0**power
    plain = make(seed, form)[1]
    other = fi.TwoPass(unit * returns[:, order], unit * factors, **moved).fit().conf_set(**form[1])
    assert (other.priced, other.redundant) == (plain.priced, plain.redundant)
    for name in plain:
        assert other[name].shape == plain[name].shape
        np.testing.assert_allclose(
            np.divide(other[name].intervals, unit), plain[name].intervals, 1e-6, 1e-12
        )


def test_projections_on_combinations_and_restricted_premia():
    fit = fi.TwoPass(R, F).fit()
    joint, wald = fit.conf_set(traded="f1", spreads="f2", alpha=0.001), fit.conf_set("wald")
    assert joint["f2"].intervals == [pytest.approx((F.f2.mean(),) * 2)]
    assert joint.project("Intercept + f1").intervals == [pytest.approx((F.f1.mean(),) * 2)]
    assert not joint.contains(fit.params) and joint.test(fit.params).pvalue == 0
    test = fit.t_test("f1 - f2")
    margin = np.sqrt(stats.chi2.isf(0.05, 3)) * test.sd.item() * np.array([-1, 1])
    for combination in ("f1 - f2", {"f1": 1, "f2": -1}, [0, 1, -1]):
        assert_close(wald.project(combination).intervals[0], test.effect.item() + margin)
    assert_close(wald.project("f1 - f2 + 1").intervals[0], 1 + test.effect.item() + margin)


def test_priced_means_that_the_premium_excludes_zero(french):
    fit = fi.twopass("industries ~ mkt + smb + hml", french.loc["1991":"2000"]).fit()
    joint = fit.conf_set()
    assert (
        joint.priced == [name for name in ("mkt", "smb", "hml") if 0 not in joint[name]] == ["smb"]
    )
    assert fit.conf_set(scale="theta").priced == ["smb"]
    empty = fi.twopass("returns ~ mkt", french).fit().conf_set()
    assert (
        empty.is_empty
        and empty.priced == []
        and "rejected at the 5% level" in " ".join(str(empty).split())
    )
    assert str(joint).isascii() and "ex-post premium" in " ".join(str(joint).split())


def test_a_factor_among_the_assets_is_named_and_can_be_declared_traded():
    for extra in (F.f1, 2 * F.f1 - R.p2):
        fit = fi.TwoPass(R.assign(extra=extra), F).fit()
        with pytest.raises(ValueError, match="factor 'f1' is a test asset.*'extra'.*traded=\"f1\""):
            fit.conf_set()
        with pytest.raises(ValueError, match="factor 'f1' is a test asset"):
            fit.conf_set(traded="f2")
        expected = fi.TwoPass(R, F).fit().conf_set(traded="f1", alpha=0.001)["f2"]
        assert_close(fit.conf_set(traded="f1", alpha=0.001)["f2"].intervals, expected.intervals)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"traded": "f3"}, "traded names 'f3', which is not a factor"),
        ({"traded": "f1", "spreads": ["f1"]}, "'f1' is in both"),
        ({"traded": "f1", "zero_beta": "partial"}, "one or the other"),
        ({"method": "wald", "traded": "f1"}, "belong to"),
        ({"scale": "gamma"}, "choose from"),
        ({"spread": "f1"}, "Did you mean 'spreads'"),
    ],
)
def test_contradictions_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fi.TwoPass(R, F).fit().conf_set(**options)


def test_other_refusals():
    with pytest.raises(ValueError, match="T = 11 periods for N = 8 assets and K = 2.*T = 10"):
        fi.TwoPass(R[:10], F).fit().conf_set()
    assert fi.TwoPass(R[:11], F).fit().conf_set().test([0, 0, 0]).df == (8, 1)
    with pytest.raises(ValueError, match="has no intercept"):
        fi.TwoPass(R, F, intercept=False).fit().conf_set(zero_beta="partial")
    with pytest.raises(ValueError, match="do not apply to an SDF"):
        fi.LinearSDF(R, F, payoff="net").fit().conf_set(traded="f1")
    joint = fi.TwoPass(R, F).fit().conf_set()
    with pytest.raises(KeyError, match="Did you mean 'f1'"):
        joint["F1"]
    with pytest.raises(ValueError, match="needs a value for each"):
        joint.contains({"f1": 0.0, "f2": 0.0})


@pytest.mark.parametrize("options", [{}, {"traded": "f1"}, {"spreads": "f2"}, {"intercept": False}])
def test_maximum_likelihood_is_the_numerical_maximum(options):
    fit = fi.APT(R, F, **options).fit()
    free = [name for name in fit.params.index if name not in options.values()]

    def loglike(values):
        params = pd.Series(values / 100, free)
        rate = params.get("Intercept", 0)
        theta = (F.mean() - params).reindex(F.columns).fillna(rate if "traded" in options else 0)
        design = (F - theta).to_numpy()
        residuals = R - rate - design @ np.linalg.lstsq(design, R - rate, rcond=None)[0]
        return stats.multivariate_normal(cov=residuals.T @ residuals / 90).logpdf(residuals).sum()

    best = optimize.minimize(
        lambda values: -loglike(values), np.zeros(len(free)), method="Nelder-Mead", tol=1e-7
    )
    assert fit.llf == pytest.approx(-best.fun, abs=1e-8)
    np.testing.assert_allclose(fit.params[free], best.x / 100, atol=1e-7)
    assert_close(fit.theta + fit.params[list(F)], F.mean(), 1e-10)
    assert fit.lr_test("chi2").statistic == pytest.approx(2 * (fit.first_pass.llf - fit.llf))
    assert fit.lr_test("chi2").df == 8 - len(free)
    curvature = -fit.model.hessian(fit.params)[np.ix_(*[fit.params.index.isin(free)] * 2)]
    assert_close(fit.bse[free] ** 2, np.diag(np.linalg.inv(curvature)))


def test_the_traded_test_agrees_with_its_set_and_the_likelihoods():
    fit = fi.APT(R, F).fit()
    pvalue = fit.traded_test("f1").pvalue
    assert 0 in fit.traded_test("f1", alpha=0.99 * pvalue).conf_set
    assert 0 not in fit.traded_test("f1", alpha=1.01 * pvalue).conf_set
    gain = 2 * (fit.llf - fi.APT(R, F, traded="f1").fit().llf)
    assert fit.traded_test("f1", dist="chi2").statistic == pytest.approx(gain)


def test_the_apt_summary_warns_when_the_set_is_unbounded(quarterly):
    weak = fi.apt("industries ~ mkt + incg", quarterly).fit()
    assert "Weak identification" in " ".join(str(weak.summary()).split())
    strong = str(fi.APT(R, F, spreads="f2").fit().summary())
    assert "Weak identification" not in " ".join(strong.split()) and "fixed" in strong


def test_coverage_with_a_useless_factor():
    rates = coverage(nobs=120, errors="normal", draws=400)
    assert 0.92 <= rates["Hotelling set, joint"] <= 0.98
    assert rates["Wald interval (fm), useless premium"] < 0.9


def test_subperiods_are_the_fits_of_each_window(french):
    formula, data = "industries ~ mkt + lag(smb)", french.loc["1960-12":"1995"]
    table = fi.subperiods(formula, data, 120, traded="mkt", weight="gls")
    assert list(table.sets) == [f"{year}-01 to {year + 9}-12" for year in (1961, 1971, 1981)]
    fit = fi.twopass(formula, french, slice("1971", "1980"), weight="gls").fit()
    row = table.to_frame().loc["1971-01 to 1980-12"]
    assert_close(table.results["1971-01 to 1980-12"].params, fit.params)
    free = fi.subperiods(formula, data, 120, weight="gls").to_frame()
    assert free["mkt", "estimate"].iloc[1] == pytest.approx(fit.params["mkt"])
    assert list(row[:, "set"]) == list(fit.conf_set(traded="mkt").to_frame()["set"])
    assert "1991-01 to 1995-12 fills no whole window" in " ".join(str(table).split())
    assert len(fi.subperiods(formula, data, 120, 60)) == 6
    with pytest.raises(ValueError, match="In the window 1961-01 to 1961-12: .*T = 15"):
        fi.subperiods(formula, data, 12)


def test_plots_show_the_set():
    import matplotlib.pyplot as plt

    fit = fi.TwoPass(R, F).fit()
    joint = fit.conf_set()
    axes = joint.plot("f1", "f2")
    for name, (low, high) in (("f1", axes.get_xlim()), ("f2", axes.get_ylim())):
        ((start, stop),) = joint[name].intervals
        assert low < start < stop < high and high - low < 10 * (stop - start)
    labels = " ".join(text.get_text() for text in axes.get_legend().get_texts())
    assert "ex-post" in labels and "ex-ante" in labels
    assert [label.get_text() for label in joint.plot().get_yticklabels()] == list(joint)
    with pytest.raises(ValueError, match="do not vary freely"):
        fit.conf_set(traded="f1").plot("Intercept", "f1")
    points = fit.plot_pricing().collections[0].get_offsets()
    assert_close(points, np.column_stack([fit.fittedvalues, R.mean()]))
    assert len(fit.plot_params().get_legend().get_texts()) == 5
    plt.close("all")


def test_a_model_without_free_parameters_is_the_grs_test():
    fit = fi.APT(R, F, traded="f1", spreads="f2", intercept=False).fit()
    pvalue = fit.first_pass.grs_test().pvalue
    assert fit.lr_test().pvalue == pytest.approx(pvalue)
    point, empty = (fit.conf_set(alpha=pvalue * change) for change in (0.9, 1.1))
    assert point["f1"].intervals == [pytest.approx((F.f1.mean(),) * 2)] and fit.params in point
    assert empty.is_empty and empty["f1"].is_empty and fit.params not in empty
    assert "fixed" in str(fit.summary())
