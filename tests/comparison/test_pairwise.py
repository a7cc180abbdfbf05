"""Pairwise comparisons: which test applies, what is refused, and the papers' closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from support import (
    assert_close,
    draw,
    exact_influence,
    frames,
    seeds,
    textbook_sdf,
    textbook_twopass,
)

import factorinf as fi
from benchmarks.simulations.model_comparison import NULLS, rejection_rates

R, F = frames(0, nobs=120, nassets=9, nfactors=4)
MODELS = {
    "ols": fi.TwoPass,
    "gls": lambda r, f: fi.TwoPass(r, f, weight="gls", betas="simple"),
    "no intercept": lambda r, f: fi.TwoPass(r, f, intercept=False),
    "net": lambda r, f: fi.LinearSDF(r, f, payoff="net"),
    "excess": lambda r, f: fi.LinearSDF(r, f, payoff="excess"),
    "riskless": lambda r, f: fi.LinearSDF(r, f, payoff="excess", rf=0.003),
}
kinds, forms = st.sampled_from(list(MODELS)), st.sampled_from(["wald", "weighted"])


def fit(factors, kind="ols", returns=R, **options):
    factors = F[factors.split()] if isinstance(factors, str) else factors
    return MODELS[kind](returns, factors).fit(**options)


def measure(result):
    return result.rsquared if hasattr(result, "r2_test") else result.hj_distance**2


def pvalues(result):
    return [step.pvalue for step in result.steps.values()]


def test_nesting_is_by_span_and_not_by_name(french):
    ff3, summed, renamed = (
        fi.twopass(f"returns ~ {right}", french).fit()
        for right in (
            "mkt + smb + hml",
            "mkt + I(smb + hml)",
            "I(hml + 1) + I(2 * mkt - smb) + smb",
        )
    )
    assert fi.compare(summed, ff3).relation == "nested"
    assert fi.nested_test(ff3, summed, test="wald").df == 1
    for test in (fi.compare, fi.nested_test, fi.nonnested_test, fi.sequential_test):
        same = test(ff3, renamed)
        assert (same.relation, same.difference, same.pvalue) == ("identical", 0, 1)
    alias = fit(F[["f1", "f3"]].rename(columns={"f1": "market"}))
    assert fi.compare(fit("f1 f2"), alias).steps["same_sdf"].df == 2
    impostor = fit(F[["f3"]].rename(columns={"f3": "f1"}))
    assert fi.compare(fit("f1"), impostor).relation == "nonnested"


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(
    seeds,
    kinds,
    forms,
    st.booleans(),
    st.sampled_from([1, 3]),
    st.sampled_from(["misspec", "elliptical"]),
)
def test_swapping_and_repackaging_change_only_the_sign(
    seed, kind, form, impose_null, size, cov_type
):
    (returns, factors), rng = draw(seed, 120, 9, 4), np.random.default_rng(seed)
    a, b = (
        fit(own, kind, returns, cov_type=cov_type)
        for own in (factors[:, :2], factors[:, [0, 2, 3][:size]])
    )
    mixed = 3 + factors[:, :2] @ (np.eye(2) + rng.normal(size=(2, 2)) / 4) * [1e-3, 1e3]
    other = fit(mixed, kind, returns[:, rng.permutation(9)], cov_type=cov_type)
    forward = fi.compare(a, b, test=form, impose_null=impose_null)
    backward = fi.compare(b, other, test=form, impose_null=impose_null)
    assert forward.difference == pytest.approx(measure(a) - measure(b))
    assert backward.difference == pytest.approx(-forward.difference)
    assert_close(pvalues(backward), pvalues(forward), 1e-6)


@pytest.mark.parametrize("kind", ["net", "excess", "riskless"])
def test_weighted_statistics_are_the_difference_in_distance(kind):
    a, b, small = fit("f1 f2", kind), fit("f1 f3 f4", kind), fit("f1", kind)
    steps = fi.sequential_test(a, b, test="weighted").steps
    for name in ("same_sdf", "both_correct"):
        assert steps[name].statistic == pytest.approx(120 * (measure(b) - measure(a)))
    assert fi.nested_test(small, b).statistic == pytest.approx(120 * (measure(small) - measure(b)))


def test_the_nested_wald_test_is_on_prices_of_covariance_risk():
    prices = fi.TwoPass(R, F[["f1", "f2", "f3"]], betas="covariance").fit(maxlags=2)
    test = fi.nested_test(fit("f1", maxlags=2), fit("f1 f2 f3", maxlags=2), test="wald")
    assert test.statistic == pytest.approx(prices.wald_test("f2 = 0, f3 = 0").statistic)


def test_an_sdf_without_a_constant_is_nested_by_its_raw_factors():
    def bare(factors):
        return fi.LinearSDF(R, factors, payoff="net", intercept=False).fit()

    large = bare(F[["f1", "f2"]])
    assert fi.nested_test(large, bare(F.f1), "wald").pvalue == pytest.approx(large.pvalues["f2"])
    assert fi.compare(large, bare(F.f1 + 1)).relation == "nonnested"


@pytest.mark.parametrize("kind", ["ols", "gls", "net"])
def test_the_equal_fit_error_is_that_of_the_exact_derivative(kind):
    def estimator(w):
        if kind == "net":
            a, b = (
                textbook_sdf(1 + R.values, F.values[:, own], w, np.ones(9)) for own in ([0, 1], [2])
            )
        else:
            a, b = (
                textbook_twopass(R.values, F.values[:, own], w, kind, costs=np.ones(9))
                for own in ([0, 1], [2])
            )
        return a[-1] - b[-1]

    error = np.sqrt((exact_influence(estimator, 120) ** 2).mean() / 120)
    test = fi.nonnested_test(fit("f1 f2", kind), fit("f3", kind))
    assert test.statistic == pytest.approx(test.difference / error)
    ends = test.difference + stats.norm.ppf([0.025, 0.975]) * error
    assert_close(test.conf_int(method="normal"), ends, 1e-6)


def test_imposing_the_null_gives_the_papers_series():
    """Kan, Robotti and Shanken (2009), equation 72."""
    a, b = fit("f1 f2"), fit("f3")

    def product(result):
        factors = result.model.exog - result.model.exog.mean(axis=0)
        sdf = 1 - factors @ np.linalg.solve(factors.T @ factors / 120, result.params[1:])
        return (R - R.mean()) @ result.pricing_errors * sdf

    series = 2 * (product(b) - product(a)) / ((R.mean() - R.mean().mean()) ** 2).sum()
    test = fi.nonnested_test(a, b, impose_null=True)
    assert test.statistic == pytest.approx(test.difference / np.sqrt((series**2).mean() / 120))


def test_elliptical_comparisons_equal_kan_and_robottis_lemmas_4_to_6():
    kappa, payoffs, inv = 0.5, 1 + R.to_numpy(), np.linalg.inv
    a, b, small = (
        fit(own, "net", cov_type="elliptical", kappa=kappa) for own in ("f1 f2", "f1 f3", "f1")
    )
    weight, sdfs = inv(np.cov(payoffs.T, ddof=0)), np.array([a.sdf, b.sdf])
    levels = np.outer(*[sdfs.mean(axis=1)] * 2) + (1 + kappa) * np.cov(sdfs, ddof=0)
    designs = [payoffs.T @ np.column_stack([np.ones(120), own.model.exog]) / 120 for own in (a, b)]

    first, second = (linalg.null_space((linalg.sqrtm(weight) @ design).T) for design in designs)
    top = np.hstack([levels[0, 0] * np.eye(6), levels[0, 1] * first.T @ second])
    bottom = np.hstack([levels[0, 1] * second.T @ first, levels[1, 1] * np.eye(6)])
    expected = np.sort(np.linalg.eigvals(np.vstack([-top, bottom])).real)
    assert_close(fi.nonnested_test(a, b, "both_correct", "weighted").weights, expected, 1e-6)

    errors = np.array([a.pricing_errors, b.pricing_errors])
    (d1, d12), (_, d2) = errors @ weight @ errors.T
    variance = 4 * (levels[0, 0] * d1 + levels[1, 1] * d2 - 2 * levels[0, 1] * d12)
    variance += 4 * (1 + kappa) * (d12**2 - d1 * d2) + (2 + 3 * kappa) * (d1 - d2) ** 2
    assert fi.nonnested_test(a, b).statistic == pytest.approx((d1 - d2) / np.sqrt(variance / 120))

    # Lemma 4 holds where the null does, so take the costs at which f2's coefficient is 0.
    costs = 1 - designs[0][:, 2] * a.params["f2"]
    large, small = (
        fi.LinearSDF(payoffs, F[own], payoff="gross", costs=costs).fit("elliptical", kappa=kappa)
        for own in (["f1", "f2"], ["f1"])
    )
    factors, mean = large.model.exog, payoffs.mean(axis=0)
    cross, x = np.cov(factors.T, payoffs.T, ddof=0)[:2], np.append(1, factors.mean(axis=0))
    middle = (1 + (1 + kappa) * mean @ weight @ mean) * np.outer(x, x)
    middle[1:, 1:] += (1 + kappa) * (cross[:, :2] - cross[:, 2:] @ weight @ cross[:, 2:].T)
    bread = inv(designs[0].T @ weight @ designs[0])
    expected = large.sdf.mean() ** 2 + (1 + kappa) * large.sdf.var(ddof=0)
    expected += large.hj_distance**2 * (bread @ middle @ bread)[2, 2] / bread[2, 2]
    assert_close(fi.nested_test(large, small).weights, [expected], 1e-6)


def test_the_sequential_test_reports_every_step_and_where_it_stopped(french):
    a, b = (
        fi.twopass(f"returns ~ mkt + {own}", french, weight="gls").fit() for own in ("smb", "mom")
    )
    test = fi.sequential_test(a, b, alpha=0.01)
    assert list(test.steps) == ["same_sdf", "both_correct", "equal_fit"]
    assert test.pvalue == max(pvalues(test)) == fi.compare(a, b, method="normal").pvalue
    assert test.stopped_at == "equal_fit" and "Neither model" in str(test)
    loose = fi.sequential_test(a, b, alpha=0.2)
    assert loose.stopped_at is None and "Model B is better than model A at the 20%" in str(loose)
    assert "non-nested" in str(test) and max(map(len, str(test).splitlines())) <= 80
    on_distance = (fi.sdf(own.model.formula, french, payoff="net").fit() for own in (a, b))
    assert fi.compare(*on_distance, alpha=0.2).conclusion.startswith("Model B is better")


@pytest.mark.parametrize("kind", ["gls", "riskless"])
def test_models_on_different_dates_are_refitted(kind):
    a, b = fit(F.f1["1992":], kind), fit(F[["f2", "f3"]][:"1998"], kind)
    with pytest.warns(
        fi.FactorinfWarning, match="refitted on the 84 common dates, 1992-01 to 1998-12"
    ):
        test = fi.compare(a, b)
    direct = fi.compare(*(fit(own, kind, R["1992":"1998"]) for own in ("f1", "f2 f3")))
    assert_close(
        [test.difference, test.nobs, *pvalues(test)], [direct.difference, 84, *pvalues(direct)]
    )


def test_options_follow_their_assets_into_another_order():
    options = {
        "weight": pd.DataFrame(np.linalg.inv(R.cov()), R.columns, R.columns),
        "characteristics": R.std(),
        "costs": 1 + R.mean(),
    }
    a, b, turned = (
        fi.TwoPass(returns, factors, **options).fit()
        for returns, factors in ((R, F.f1), (R, F.f2), (R.iloc[:, ::-1], F.f2))
    )
    assert_close(pvalues(fi.compare(a, turned)), pvalues(fi.compare(a, b)))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (
            lambda: fit("f2", returns=R.iloc[:, 1:]),
            "different assets .N = 9 and 8; only one has 'p1'",
        ),
        (lambda: fit("f2", returns=R.assign(p3=R.p3 - 0.001)), "the returns of 'p3' differ"),
        (lambda: fit("f2", "gls"), "differ in weight: 'ols' in A but 'gls' in B"),
        (lambda: fi.TwoPass(R, F.f2, weight="wls").fit(), "depend on each model's own residuals"),
        (lambda: fit("f2", "no intercept"), "differ in intercept"),
        (lambda: fit("f2", "net"), "one is a two-pass regression .* and one an SDF"),
        (lambda: fit("f2", maxlags=3), "different lags .maxlags is 0 in A, 3 in B"),
        (lambda: fit("f2", cov_type="elliptical"), "differ in cov_type"),
        (lambda: fi.TwoPass(R, F.f2, costs=1 + R.mean()).fit(), "differ in their costs"),
        (lambda: fi.TwoPass(R, F.f2, characteristics=R.std()).fit(), "their characteristics"),
        (lambda: fi.TwoPass(R, F.f2), "Call .fit.. first"),
        (lambda: fi.TwoPass(R.shift(500, "M"), F.f2.shift(500, "M")).fit(), "no common dates"),
    ],
)
def test_incomparable_models_are_refused_with_the_difference(other, message):
    with pytest.raises(ValueError, match=message):
        fi.compare(fit("f1"), other())


def test_other_refusals_point_the_way():
    with pytest.raises(ValueError, match="differ in payoff: 'excess' in A but 'excess with rf'"):
        fi.compare(fit("f1", "excess"), fit("f2", "riskless"))
    with pytest.raises(ValueError, match="differ in their weight"):
        fi.compare(*(fi.TwoPass(R, F.f1, weight=w).fit() for w in (R.var(), R.std())))
    with pytest.raises(ValueError, match="not nested.*sequential_test"):
        fi.nested_test(fit("f1"), fit("f2"))
    with pytest.raises(ValueError, match="are nested.*nested_test"):
        fi.sequential_test(fit("f1"), fit("f1 f2"))
    with pytest.raises(ValueError, match="only for non-nested"):
        fi.compare(fit("f1"), fit("f1 f2")).conf_int()
    short = [fit(own, returns=R[:12]) for own in ("f1", "f2")]
    with pytest.raises(ValueError, match='14 restrictions.*T = 12. Use test="weighted"'):
        fi.compare(*short)
    assert 0 < fi.compare(*short, test="weighted").pvalue <= 1
    settled = fi.compare(fit("f1"), fit("f2", maxlags=3), maxlags=2)
    assert pvalues(settled) == pvalues(fi.compare(fit("f1", maxlags=2), fit("f2", maxlags=2)))


def test_more_assets_than_periods():
    returns, factors = draw(0, 20, 40)
    a, b = (fit(factors[:, i], returns=returns) for i in (0, 1))
    test = fi.nonnested_test(a, b, "both_correct", "weighted")
    assert test.statistic == pytest.approx(2 * (a.llf - b.llf))
    assert test.weights.sum() == pytest.approx(
        b.r2_test().weights.sum() - a.r2_test().weights.sum()
    )


@pytest.mark.parametrize("measure", ["R2 gls", "HJ"])
@pytest.mark.parametrize("case", NULLS)
def test_each_step_holds_its_size(case, measure):
    """A quick version of the study in benchmarks/, at a level high enough for few draws."""
    rates = rejection_rates(case, measure, draws=150, nobs=2500, alpha=0.3)
    assert rates.filter(like="step").between(0.19, 0.41).all()
    assert rates.max() <= 0.41


def test_the_tests_have_power():
    assert rejection_rates("unequal", "HJ", draws=20).min() >= 0.9


def test_imposing_the_null_leaves_the_extra_factors_out_of_the_sdf():
    """With no shared factor the SDF becomes 1, as in the test that R2 is 0."""
    a, b = fit("f1"), fit("f2")
    weights = fi.nonnested_test(a, b, "same_sdf", "weighted", impose_null=True).weights
    assert weights.sum() == pytest.approx((a.r2_test(0).weights - b.r2_test(0).weights).item())


@pytest.mark.parametrize("null", ["same_sdf", "both_correct"])
def test_non_nested_weighted_tests_are_two_sided(null):
    test = fi.nonnested_test(fit("f1 f2"), fit("f3 f2"), null, "weighted")
    drawn = np.random.default_rng(0).chisquare(1, (100_000, len(test.weights))) @ test.weights
    above = np.mean(drawn > test.statistic)
    assert test.pvalue == pytest.approx(2 * min(above, 1 - above), abs=0.01) and test.pvalue > 0.04


def test_automatic_lags_take_the_longer_choice():
    a, b = fit("f1", maxlags="auto"), fit("f2 f3", maxlags="auto")
    longer = fi.compare(a, b, maxlags=max(a.maxlags, b.maxlags))
    assert a.maxlags != b.maxlags and pvalues(fi.compare(a, b)) == pvalues(longer)
