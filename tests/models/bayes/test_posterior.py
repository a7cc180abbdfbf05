"""The Bayesian two-pass regression."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from joblib import parallel_backend
from support import assert_close, draw, frames, seeds, with_moments

import factorinf as fi
from benchmarks.speed.timing import peak_bytes
from factorinf.core.bayes.drawn_moments import MomentPosterior
from factorinf.core.moments import Returns
from factorinf.models.bayes import coverage
from factorinf.resampling.runner import generator, seed_sequence

R, F = frames(0)
# The 2.5%, 50% and 97.5% quantiles, in percent, from BayesianFactorZoo 0.0.0.3 with 10,000 draws.
ZOO_QUANTILES = {
    "ols": "0.912 1.560 2.231 -1.701 -0.954 -0.240 -0.093 0.156 0.403 0.194 0.422 0.648",
    "gls": "0.877 1.431 1.986 -1.439 -0.803 -0.161 -0.037 0.206 0.444 0.167 0.389 0.612",
}
ZOO_ERRORS = np.array([0.012, 0.012, 0.004, 0.004])[:, None]  # standard errors of one such run


def words(result):
    return " ".join(str(result).split())


def posterior_of(returns, factors):
    return MomentPosterior(Returns(returns).with_factors(factors.T))


@pytest.mark.parametrize(("weight", "draws"), [("ols", 30_000), ("gls", 10_000)])
def test_the_quantiles_are_those_of_the_r_package(zoo_sample, weight, draws):
    fit = fi.twopass("returns ~ VWMe + SMB + HML", zoo_sample, weight=weight).fit()
    posterior = fit.posterior(draws, seed=0)
    lower, upper = posterior.conf_int().to_numpy().T
    ours = 100 * np.column_stack([lower, posterior.params, upper])
    theirs = np.array(ZOO_QUANTILES[weight].split(), float).reshape(4, 3)
    # Each difference is within two of its standard errors, to which both runs contribute.
    errors = np.hypot(ZOO_ERRORS, 100 * posterior.mc_error()[["lower", "median", "upper"]])
    assert (np.abs(ours - theirs) < 2 * errors.to_numpy()).all()
    low, high = posterior.rsquared_draws.quantile([0.025, 0.975])
    assert low < fit.rsquared < high < 0.9  # the R package's own gls R2 is 0.97


@pytest.mark.parametrize("is_traded", [False, True])
def test_the_draws_have_the_moments_of_the_inverse_wishart(is_traded):
    returns, factors = draw(nobs=24, nassets=8)
    if is_traded:  # a factor that is a test asset counts once, which leaves P at 10
        returns = np.column_stack([returns, factors[:, 0]])
    both = np.column_stack([returns, factors])
    draws = posterior_of(returns, factors).draw(np.random.default_rng(0), 10_000)
    roots, means = draws[..., :-1], draws[..., -1]
    expected = 24 * np.cov(both.T, bias=True) / (23 - 10 - 1)
    units = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.abs(((roots @ roots.swapaxes(1, 2)).mean(axis=0) - expected) / units).max() < 0.02
    assert np.abs((24 * np.cov(means.T) - expected) / units).max() < 0.05
    assert np.abs((means.mean(axis=0) - both.mean(axis=0)) / means.std(axis=0)).max() < 0.04
    if is_traded:
        assert_close(means[:, 8], means[:, 9])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weight": "gls"},
        {"weight": "gls", "betas": "covariance", "intercept": False},
        {"betas": "simple", "characteristics": np.arange(8.0), "costs": np.arange(8) % 2},
    ],
)
def test_each_draw_is_a_single_fit_of_a_sample_with_those_moments(options):
    returns, factors = draw()
    posterior = fi.TwoPass(returns, factors, **options).fit().posterior(100, seed=3)
    batch = posterior_of(returns, factors).draw(generator(seed_sequence(3)), 100)
    for number in (0, 57, 99):
        root, mean = batch[number, :, :-1], batch[number, :, -1]
        sample = with_moments(mean, root @ root.T, 90)
        fit = fi.TwoPass(sample[:, :8], sample[:, 8:], **options).fit()
        assert_close(posterior.draws.iloc[number], fit.params)
        assert posterior.rsquared_draws[number] == pytest.approx(fit.rsquared)


def test_a_traded_test_asset_has_its_own_mean_as_its_gls_premium():
    fit = fi.TwoPass(R.assign(f1=F.f1), F[["f1"]], weight="gls", intercept=False).fit()
    posterior = fit.posterior(2000, seed=0)
    error = F.f1.std(ddof=0) / np.sqrt(90 - 9 - 2)  # of a mean under the inverse Wishart
    assert posterior.bse["f1"] == pytest.approx(error, rel=0.05)
    assert posterior.params["f1"] == pytest.approx(F.f1.mean(), abs=0.1 * error)


@pytest.mark.filterwarnings("ignore::factorinf.FactorinfWarning")  # of the odd units
@settings(max_examples=4)
@given(seeds)
def test_units_change_only_the_premia_and_order_only_the_noise(seed):
    returns, factors = draw(seed)
    units = 10.0 ** np.random.default_rng(seed).uniform(-6, 6, 3)
    plain, scaled, reordered = (
        fi.TwoPass(*data, weight="gls").fit().posterior(400, seed)
        for data in (
            (returns, factors),
            (returns * units[0], factors * units[1:]),
            (returns[::-1, ::-1], factors[::-1, ::-1]),
        )
    )
    assert_close(scaled.draws, plain.draws * units)
    assert_close(scaled.rsquared_draws, plain.rsquared_draws)
    gaps = reordered.params.to_numpy()[[0, 2, 1]] - plain.params
    assert (gaps.abs() < 7 * plain.mc_error()["median"]).all()


def test_the_monte_carlo_error_is_the_spread_across_seeds():
    fit = fi.TwoPass(R.iloc[:, :6], F[["f1"]]).fit()
    runs = [fit.posterior(500, seed) for seed in range(40)]
    spread = np.std([np.column_stack([run.params, run.conf_int()]) for run in runs], axis=0)
    ratios = np.mean([run.mc_error() for run in runs], axis=0) / spread
    assert (ratios > 0.7).all() and (ratios < 1.45).all()


def test_a_seed_gives_one_answer_on_any_workers():
    fit = fi.TwoPass(R, F).fit()
    with parallel_backend("threading"):
        assert fit.posterior(600, 1, n_jobs=2).draws.equals(fit.posterior(600, 1).draws)
    assert not fit.posterior(100, 1).draws.equals(fit.posterior(100, 2).draws)


def test_memory_grows_only_by_the_draws():
    fit = fi.TwoPass(R, F).fit()
    fit.posterior(100, 0)
    few, many = (peak_bytes(lambda n=n: fit.posterior(n, 0)) for n in (512, 5120))
    assert many - few < 3 * 5120 * 4 * 8


@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        (lambda: fi.TwoPass(R[:10], F[:10]).fit(), {}, "at least T = 11 periods"),
        (lambda: fi.TwoPass(R.mask(R > 0.2), F, missing="available").fit(), {}, "balanced panel"),
        (lambda: fi.TwoPass(R, F).fit(maxlags=2), {}, "independent.*without maxlags"),
        (lambda: fi.TwoPass(R, F).fit(kernel="cosine"), {}, "independent.*without maxlags"),
        (lambda: fi.TwoPass(R, F).fit(prewhiten=True), {}, "independent.*without maxlags"),
        (lambda: fi.TwoPass(R, F).fit(), {"maxlags": 2}, "independent.*Leave maxlags out"),
        (lambda: fi.TwoPass(R, F, weight="wls").fit(), {}, 'weight is "wls"'),
        (lambda: fi.TwoPass(R, F, weight=R.var()).fit(), {}, "known matrix"),
        (lambda: fi.TwoPass(R, F).fit(), {"draws": 10}, "draws must be.*at least 100"),
        (lambda: fi.TwoPass(R, F).fit(), {"draw": 200}, "Did you mean 'draws'"),
    ],
)
def test_what_has_no_posterior_is_refused_with_the_reason(fit, options, message):
    with pytest.raises(ValueError, match=message):
        fit().posterior(**options)


def test_it_is_saved_tabulated_and_drawn(tmp_path):
    fit = fi.TwoPass(R, F).fit()
    posterior = fit.posterior(200)
    posterior.save(tmp_path / "posterior.pickle")
    reopened = fi.PosteriorResults.load(tmp_path / "posterior.pickle")
    assert reopened.draws.equals(posterior.draws)
    assert str(pickle.loads(pickle.dumps(posterior))) == str(posterior)

    table = fi.table({"usual": fit, "Bayes": posterior}, show="se", scale=100, stars=True)
    column = table.to_frame()["Bayes"]
    assert column["f1", "estimate"] == pytest.approx(100 * posterior.draws["f1"].median())
    assert column["f1", "se"] == pytest.approx(100 * posterior.draws["f1"].std())
    assert column["fit", "R2, posterior median"] == posterior.rsquared_draws.median()
    assert "posterior standard deviations (in Bayes)" in words(table)

    ax = posterior.plot(0.1, scale=100)
    assert_close(ax.lines[0].get_xdata(), 100 * posterior.params)
    assert_close(ax.lines[1].get_xdata(), 100 * posterior.draws["Intercept"].quantile([0.05, 0.95]))
    pytest.importorskip("matplotlib.pyplot").close(ax.figure)


def test_stars_agree_with_the_intervals():
    posterior = fi.TwoPass(R, F).fit().posterior(1000, 0)
    for name, pvalue in posterior.pvalues[lambda p: p.between(0.02, 0.98)].items():
        assert posterior.conf_int(pvalue + 0.01).loc[name].prod() > 0
        assert posterior.conf_int(pvalue - 0.01).loc[name].prod() < 0
    assert posterior.pvalues.between(0.02, 0.98).any()


def test_the_summary_names_a_useless_factor_and_warns_of_r2():
    noise = np.random.default_rng(0).normal(size=90)
    useless = words(fi.TwoPass(R, F.assign(noise=noise)).fit().posterior(200, 0))
    assert re.search("Weak identification: [^.]*noise", useless)
    assert "no confidence interval" in useless
    assert "R2 is 1 in every draw" in words(fi.TwoPass(R.iloc[:, :3], F).fit().posterior(100, 0))


@pytest.mark.parametrize("weight", ["ols", "gls"])
def test_the_printed_coverage_is_that_of_the_size_study(weight):
    text = (Path(__file__).parents[3] / "docs/tables/size_posterior.md").read_text()
    header, _, *lines = (
        [cell.strip(" *") for cell in line.split("|")[1:-1]] for line in text.splitlines()
    )
    rows = [dict(zip(header, line)) for line in lines if line[1] == weight]

    def figures(cases, columns):
        return [float(row[name]) for row in rows if row["factors"] in cases for name in columns]

    terms = ["zero-beta rate", "mkt, smb", "last factor"]
    lowest = coverage.Coverage(
        strong=int(min(figures(["strong", "strong, good model"], terms))),
        useless=int(min(figures(["useless"], ["last factor"]))),
        weak=int(min(figures(["weak", "weak, good model"], ["last factor"]))),
        dependent=int(min(figures(["strong, real blocks"], terms))),
    )
    assert coverage.LOWEST_COVERAGE[weight] == lowest
    assert figures(["strong, good model"], ["R2"]) == [0, 0]
    summary = words(fi.TwoPass(R, F, weight=weight).fit().posterior(100, 0))
    assert f"as few as {lowest.weak}% of" in summary and "never held the true R2" in summary
