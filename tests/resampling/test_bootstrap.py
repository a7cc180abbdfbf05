"""The bootstrap: batches equal single fits, the null is imposed, and dependence is kept."""

import numpy as np
import pytest
from support import assert_close, draw, frames

import factorinf as fi
from benchmarks.simulations.populations import FF3, MEASURES, true_model
from benchmarks.simulations.running import rates
from benchmarks.simulations.screening_and_variants import dependence
from factorinf.core.hypotheses.model_comparison import both_correct
from factorinf.core.variance.influence import Variance
from factorinf.resampling import schemes
from factorinf.resampling.runner import generator, seed_sequence

R, F = frames(0, nassets=14)
MODELS = {
    "ols": lambda r, f: fi.TwoPass(r, f, characteristics=np.arange(14.0) ** 2).fit(),
    "gls": lambda r, f: fi.TwoPass(r, f, weight="gls", betas="simple").fit(maxlags=2),
    "wls": lambda r, f: fi.TwoPass(r, f, weight="wls", intercept=False).fit("elliptical", kappa=1),
    "known": lambda r, f: fi.TwoPass(r, f, weight=R.cov().values, betas="covariance").fit(),
    "net": lambda r, f: fi.LinearSDF(r, f, payoff="net").fit(small_sample=True),
    "excess": lambda r, f: fi.LinearSDF(r, f, payoff="excess").fit(maxlags=1),
    "bare": lambda r, f: fi.LinearSDF(r, f, payoff="net", intercept=False).fit(),
}


def first_stream(seed):
    return generator(seed_sequence(seed))


@pytest.mark.parametrize("name", MODELS)
def test_the_row_bootstrap_equals_single_fits_of_its_resamples(name):
    fit = MODELS[name](R.values, F.values)
    result = fit.bootstrap(19, seed=5)
    rows = schemes.draw_rows(first_stream(5), 19, 90, fit.maxlags)
    refits = [MODELS[name](R.values[own], F.values[own]) for own in rows]
    assert_close(result.draws, [own.params for own in refits], 1e-7)
    assert_close(result.bse, np.std([own.params for own in refits], axis=0, ddof=1), 1e-7)
    ratios = np.array([abs(own.params - fit.params) / own.bse for own in refits])
    assert_close(result.conf_int()[1], fit.params + ratios.max(axis=0) * fit.bse, 1e-6)
    assert_close(result.pvalues, (1 + (ratios >= abs(fit.tvalues.values)).sum(axis=0)) / 20)
    on_r2 = hasattr(fit, "r2_test")
    fits = [
        (own.rsquared, own.rsquared_se) if on_r2 else (own.hj_distance, own.hj_se)
        for own in [fit, *refits]
    ]
    (centre, error), *others = fits
    margin = np.median([abs(value - centre) / spread for value, spread in others]) * error
    interval = (result.r2_conf_int if on_r2 else result.hj_conf_int)(0.5, method="normal")
    assert interval == pytest.approx(
        (max(centre - margin, 0), min(centre + margin, 1 if on_r2 else 9e9))
    )


@pytest.mark.parametrize("name", MODELS)
def test_the_wild_bootstrap_refits_data_in_which_the_model_is_true(name):
    returns, factors = draw(0, nassets=14, mispricing=0.001)
    fit = MODELS[name](returns, factors)
    sdf_mean = fit.sdf.mean() if hasattr(fit, "sdf") else 1
    priced = returns - fit.pricing_errors.values / sdf_mean
    assert MODELS[name](priced, factors).spec_test().qc < 1e-15
    residuals = fit.first_pass.resid.values
    signs = schemes.draw_signs(first_stream(2), 39, 90, fit.maxlags)
    drawn = [
        MODELS[name](priced + (own[:, None] - 1) * residuals, factors).spec_test().qc
        for own in signs
    ]
    test = fit.spec_test(bootstrap=39, seed=2)
    assert test.pvalue == (1 + sum(qc >= test.qc for qc in drawn)) / 40
    assert (test.reps, test.failed_reps, test.notes) == (39, 0, ())


def test_the_bootstrap_repairs_the_size_of_the_gls_test():
    population = true_model(25)

    def replication(rng):
        returns, pick = population.draw(120, "t", rng)
        fit = MEASURES["R2 gls"](returns, pick(FF3))
        return fit.r2_test(), fit.r2_test(bootstrap=19, seed=rng)

    study = fi.monte_carlo(replication, 300, seed=0)
    asymptotic, bootstrapped = study.rejection_rates()["rate"]
    assert asymptotic > 0.12 and 0.02 <= bootstrapped <= 0.085
    assert "bootstrap=999" in str(study.results[0][0])


def test_blocks_respect_dependence():
    naive, wild, _, rows = rates(dependence(300), 400)
    assert naive > 0.3 and wild < 0.11 and rows < 0.11


def test_blocks_have_the_mean_length_of_the_lags():
    rows = schemes.draw_rows(first_stream(0), 200, 500, lags=9)
    assert np.mean(np.diff(rows) % 500 != 1) == pytest.approx(0.1, abs=0.005)
    assert np.bincount(rows.ravel()).min() > 140


def test_bootstrap_p_values_approach_the_asymptotic_ones_in_large_samples():
    rng = np.random.default_rng(4)
    factors = rng.normal(size=(1500, 3))
    returns = (
        0.03 * rng.normal(size=6) + factors @ rng.normal(size=(3, 6)) + rng.normal(size=(1500, 6))
    )
    large, a, b = (
        fi.TwoPass(returns, factors[:, own]).fit() for own in ([0, 1, 2], [0, 1], [0, 2])
    )
    tests = [
        lambda **options: large.r2_test(0, **options),
        lambda **options: large.r2_test(1, **options),
        lambda **options: large.first_pass.grs_test(**options),
        lambda **options: fi.nested_test(a, large, **options),
        lambda **options: fi.nonnested_test(a, b, "same_sdf", **options),
        lambda **options: fi.nonnested_test(a, b, "same_sdf", "weighted", **options),
    ]
    for test in tests:
        assert test(bootstrap=499, seed=0).pvalue == pytest.approx(test().pvalue, abs=0.07)


def test_bootstrap_tests_reject_what_is_plainly_false(french):
    a, b = (fi.twopass(f"size_momentum ~ mkt + {own}", french).fit() for own in ("smb", "mom"))
    options = {"bootstrap": 99, "seed": 0}
    tests = [b.r2_test(0, **options), b.r2_test(0.05, **options), a.first_pass.grs_test(**options)]
    tests += fi.compare(a, b, **options).steps.values()
    assert max(test.pvalue for test in tests) <= 0.05
    assert b.r2_test(b.rsquared - 0.001, **options).pvalue > 0.9
    low, high = fi.nonnested_test(a, b, **options).conf_int(method="normal")
    assert low < a.rsquared - b.rsquared < high < 0


def test_replications_that_cannot_be_fitted_are_counted():
    rare = np.column_stack([F.f1, np.arange(90) < 2])
    absent = (schemes.draw_rows(first_stream(0), 99, 90, 0) >= 2).all(axis=1).sum()
    with pytest.warns(
        fi.FactorinfWarning, match=f"{absent} of 99 replications could not be fitted"
    ):
        result = fi.TwoPass(R.values, rare).fit().bootstrap(99, seed=0)
    assert (result.reps, result.failed_reps, len(result.draws)) == (99, absent, 99 - absent)
    assert f"{absent} failed" in str(result)
    with pytest.raises(ValueError, match="99 of 99 replications.*more periods than assets"):
        fi.TwoPass(R[:16], F, weight="gls").fit().bootstrap(99, seed=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bootstrap": True}, "number of replications"),
        ({"bootstrap": 9, "seed": 0.5}, "seed must be"),
        ({"bootstrap": 9, "n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_plans_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fi.TwoPass(R, F).fit().spec_test(**options)


def test_a_numpy_zero_asks_for_no_bootstrap():
    fit = fi.TwoPass(R, F).fit()
    assert fit.spec_test(bootstrap=np.int64(0)).pvalue == fit.spec_test().pvalue


def test_only_tests_that_are_off_their_size_suggest_the_bootstrap():
    ols, gls = (fi.TwoPass(R, F, weight=weight).fit() for weight in ("ols", "gls"))
    assert ols.r2_test().notes == gls.spec_test().notes == ()
    assert "too often" in gls.r2_test().notes[0] and "bootstrap=999" in gls.r2_test().notes[0]
    assert "too often" in ols.spec_test(moments="residuals").notes[0]
    assert all(
        "too rarely" in test.notes[0] for test in (ols.spec_test("f"), ols.spec_test(maxlags=2))
    )
    assert fi.TwoPass(*draw(0, nobs=300), weight="gls").fit().r2_test().notes == ()


def test_weighted_statistics_are_studentised_and_each_model_is_made_true():
    returns, factors = draw(1, nassets=6, nfactors=1, mispricing=0.001)
    factors = factors + [0.02, 0.04] * np.random.default_rng(0).normal(size=(90, 2))
    fits = [fi.TwoPass(returns, factors[:, own]).fit() for own in (0, 1)]

    def studentised(models):
        test = fi.nonnested_test(*models, "both_correct", "weighted")
        return (test.statistic - test.weights.sum()) / np.sqrt(2 * (test.weights**2).sum())

    def refit(fit, signs):
        drawn = (
            returns - fit.pricing_errors.values + (signs[:, None] - 1) * fit.first_pass.resid.values
        )
        return fi.TwoPass(drawn, fit.model.exog).fit()

    def replication(signs):
        a, b = (refit(fit, signs)._fit for fit in fits)
        restriction = both_correct(a, b, Variance())
        weights = restriction.weights
        return (restriction.weighted() - weights.sum()) / np.sqrt(2 * (weights**2).sum())

    drawn = np.array([replication(own) for own in schemes.draw_signs(first_stream(0), 99, 90, 0)])
    tails = [(1 + (sign * drawn >= sign * studentised(fits)).sum()) / 100 for sign in (1, -1)]
    test = fi.nonnested_test(*fits, "both_correct", "weighted", bootstrap=99, seed=0)
    assert test.pvalue == 2 * min(tails) > 0.02


def test_the_grs_bootstrap_inherits_the_lags():
    model, options = fi.TwoPass(*draw(0, mispricing=0.001)), {"bootstrap": 99, "seed": 0}
    inherited, plain = (model.fit(maxlags=lags).first_pass for lags in (4, 0))
    pvalue = inherited.grs_test(**options).pvalue
    assert pvalue == plain.grs_test(maxlags=4, **options).pvalue != plain.grs_test(**options).pvalue
    with pytest.raises(ValueError, match="takes no lags"):
        plain.grs_test(maxlags=4)


@pytest.mark.parametrize(("maxlags", "drawn"), [(0, "single periods"), (3, "blocks of")])
def test_the_summary_says_what_was_resampled_and_the_smallest_pvalue(french, maxlags, drawn):
    result = fi.twopass("industries ~ mkt", french).fit(maxlags=maxlags).bootstrap(19, seed=0)
    text = " ".join(str(result).split())
    assert f"19 random resamples of {drawn}" in text
    assert "cannot be below 0.05." in text and result.pvalues.min() >= 0.05
    assert "Use at least 99" in str(result.summary(0.01))
