"""Intervals for R2, the distance and their differences, against refits and a grid."""

import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from support import assert_close, draw, frames, seeds, textbook_sdf, textbook_twopass

import factorinf as fi
from benchmarks.simulations import default_inference as size

R, F = draw(1, nobs=150, nassets=7, nfactors=3, mispricing=0.012)
ONES = np.ones(7)


def pseudo_values(statistic, nobs, length=1):
    """Tukey's, from refits with zero weight on each block in turn: their mean and its variance."""
    count, whole = nobs // length, statistic(np.full(nobs, 1 / nobs))
    kept = 1 - np.repeat(np.eye(count), length, axis=1)
    values = np.array([count * whole - (count - 1) * statistic(w / w.sum()) for w in kept])
    return whole, values.mean(axis=0), np.cov(values.T) / count, stats.t.ppf(0.975, count - 1)


def distances(factors, weight, w):
    """Q and Q0."""
    matrix = np.linalg.inv(np.cov(R.T, aweights=w, bias=True)) if weight == "gls" else np.eye(7)
    spread = w @ R - (ONES @ matrix @ (w @ R)) / (ONES @ matrix @ ONES)
    total = spread @ matrix @ spread
    return (1 - textbook_twopass(R, factors, w, weight, costs=ONES)[-1]) * total, total


def on_a_grid(statistic, length, low, high):
    whole, mean, covariance, cutoff = pseudo_values(statistic, 150, length)
    grid = np.linspace(low, high, 200_001)
    mix = np.stack([np.ones_like(grid), -grid])
    raw, corrected, variance = whole @ mix, mean @ mix, (mix * (covariance @ mix)).sum(axis=0)
    nearest = np.where(raw * corrected <= 0, 0, np.minimum(raw**2, corrected**2))
    accepted = grid[nearest <= cutoff**2 * variance]
    return accepted.min(), accepted.max()


@pytest.mark.parametrize("lags", [0, 4])
@pytest.mark.parametrize("weight", ["ols", "gls"])
def test_r2_and_a_difference(weight, lags):
    a, b = (fi.TwoPass(R, F[:, own], weight=weight).fit(maxlags=lags) for own in ([0, 1], [2]))

    def parts(w):
        error, total = distances(F[:, :2], weight, w)
        return np.array([total - error, total])

    def gap(w):
        (ours, total), (theirs, _) = (distances(own, weight, w) for own in (F[:, :2], F[:, 2:]))
        return np.array([theirs - ours, total])

    expected = on_a_grid(parts, lags + 1, 0, 1)
    ends = a.r2_conf_int(method="jackknife")
    assert ends == pytest.approx(expected, abs=1e-5) and expected != (0, 1)
    assert a.model.fit().r2_conf_int(method="jackknife", maxlags=lags) == ends
    assert a.model.fit().r2_conf_int(maxlags=lags) == a.r2_conf_int()
    assert fi.compare(a, b).conf_int() == pytest.approx(on_a_grid(gap, lags + 1, -1, 1), abs=2e-5)


@pytest.mark.parametrize("lags", [0, 4])
@pytest.mark.parametrize("payoff", ["net", "excess"])
def test_the_distance_and_a_difference(payoff, lags):
    a, b = (fi.LinearSDF(R, F[:, own], payoff=payoff).fit(maxlags=lags) for own in ([0, 1], [2]))

    def squares(w):
        data = (1 + R, ONES) if payoff == "net" else (R, None)
        return np.array([textbook_sdf(data[0], f, w, data[1])[-1] for f in (F[:, :2], F[:, 2:])])

    _, mean, covariance, cutoff = pseudo_values(squares, 150, lags + 1)
    ends = mean[0] + cutoff * np.sqrt(covariance[0, 0]) * np.array([-1, 1])
    assert a.hj_conf_int() == pytest.approx(np.sqrt(np.maximum(ends, 0)), rel=1e-7)
    assert a.hj_distance_corrected == pytest.approx(np.sqrt(mean[0]), rel=1e-7)
    expected = on_a_grid(lambda w: np.array([squares(w) @ [1, -1], 1]), lags + 1, -2, 2)
    assert fi.compare(a, b).conf_int() == pytest.approx(expected, abs=4e-5)


def test_a_difference_of_squared_sharpe_ratios():
    def gap(w):
        inverses = [(w @ f, np.linalg.inv(np.cov(f.T, aweights=w, bias=True))) for f in sides]
        return np.array([np.subtract(*(m @ inverse @ m for m, inverse in inverses)), 1])

    sides = F[:, :2], F[:, 1:]
    expected = on_a_grid(gap, 1, -1, 1)
    assert fi.sharpe_test(*sides).conf_int() == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("method", ["inversion", "jackknife"])
@given(seeds)
def test_an_interval_holds_the_estimate_and_agrees_with_its_test(method, seed):
    rng = np.random.default_rng(seed)
    nobs, mispricing = rng.choice([15, 60, 400]), rng.choice([0, 0.004])
    returns, factors = draw(seed, nobs, mispricing=mispricing)
    fit = fi.TwoPass(returns, factors, weight=rng.choice(["ols", "gls", "wls"])).fit()
    alpha = rng.choice([0.01, 0.05, 0.5, 0.99])
    low, high = fit.r2_conf_int(alpha, method=method)
    assert 0 <= low <= fit.rsquared <= high <= 1
    for value in [*rng.random(8), low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6]:
        if 0 < value < 1:
            assert (fit.r2_test(value, method=method).pvalue >= alpha) == (low <= value <= high)
    sdf = fi.LinearSDF(returns, factors, payoff="net").fit()
    low, high = sdf.hj_conf_int(alpha)
    assert 0 <= low <= sdf.hj_distance <= high and low <= sdf.hj_distance_corrected <= high


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(seeds)
def test_invariances(seed):
    rng, (returns, factors) = np.random.default_rng(seed), draw(seed, 200)
    rows, assets, mixing = rng.permutation(200), rng.permutation(8), rng.normal(size=(8, 8))
    mixing = np.eye(8) + 0.1 * (mixing - mixing.mean(axis=0))  # portfolios that cost 1

    def figures(returns, factors, weight):
        fit = fi.TwoPass(returns, factors, weight=weight).fit()
        return [
            *fit.r2_conf_int(0.3),
            *fit.r2_conf_int(0.3, method="jackknife"),
            fit.r2_test(dist="f").pvalue,
            fit.conf_set("fieller").strength,
        ]

    for weight in ("ols", "wls", "gls"):
        moved = 1e-4 * returns[rows][:, assets], factors[rows, ::-1] * [1e-8, 1e7]
        expected = pytest.approx(figures(returns, factors, weight), rel=1e-6, abs=1e-9)
        assert figures(*moved, weight) == expected
    assert figures(returns @ mixing, factors, "gls") == expected


def test_the_papers_intervals_remain():
    fit, sdf = fi.TwoPass(R, F).fit(), fi.LinearSDF(R, F, payoff="net").fit()
    ends = stats.norm.ppf([0.25, 0.75])
    assert_close(fit.r2_conf_int(0.5, method="normal"), fit.rsquared + ends * fit.rsquared_se)
    assert_close(sdf.hj_conf_int(0.5, method="normal"), sdf.hj_distance + ends * sdf.hj_se)
    with pytest.raises(ValueError, match="Did you mean 'jackknife'"):
        fit.r2_conf_int(method="jacknife")


def test_the_bootstrap_is_never_narrower_than_the_fits_own_interval():
    returns, factors = draw(2, nobs=80, nassets=20, mispricing=0.001)
    fit = fi.TwoPass(returns, factors, weight="gls").fit()
    sdf = fi.LinearSDF(returns, factors, payoff="net").fit()
    for source, name in ((fit, "r2_conf_int"), (sdf, "hj_conf_int")):
        drawn = source.bootstrap(39, seed=0)
        ends = [*getattr(source, name)(), *getattr(drawn, name)(method="normal")]
        assert getattr(drawn, name)() == (min(ends), max(ends)) != tuple(ends[2:])
        held = "the one by inversion" if source is fit else "the jackknife's"
        assert f"widened to hold {held}" in " ".join(str(drawn).split())
    options = {"bootstrap": 39, "seed": 0}
    assert fit.r2_test(0.95, method="normal", **options).pvalue < fit.r2_test(0.95).pvalue
    assert fit.r2_test(0.95, **options).pvalue == fit.r2_test(0.95).pvalue


def test_an_exact_fit_has_a_point():
    assert fi.TwoPass(R[:, :4], F).fit().r2_conf_int() == (1, 1)
    assert fi.LinearSDF(R[:, :4], F, payoff="net").fit().hj_conf_int()[0] == 0


def crisis():
    returns, factors = frames(0)
    return fi.TwoPass(returns, factors.assign(crash=np.eye(90)[12])).fit()


@pytest.mark.parametrize(
    "make, cause",
    [
        (crisis, "without 1991-01 a factor is constant"),
        (lambda: fi.TwoPass(*draw(0, 9), weight="gls").fit(), "more periods than assets"),
        (lambda: fi.TwoPass(*draw(0, 12), weight="gls").fit(maxlags=3), "block from .*fewer lags"),
    ],
)
def test_where_a_period_cannot_be_spared(make, cause):
    fit = make()
    with pytest.warns(fi.FactorinfWarning, match=cause):
        assert fit.r2_conf_int(method="jackknife") == (0, 1)
    with pytest.warns(fi.FactorinfWarning, match="rejects no value"):
        assert fit.r2_test(0.5, method="jackknife").pvalue == 1


def test_reports_say_when_neither_interval_exists():
    fit = fi.TwoPass(*draw(0, 9), weight="gls").fit()
    assert "interval not available. The jackknife" in " ".join(str(fit.summary()).split())
    assert np.isnan(fi.table([fit]).to_frame().loc[("fit", "R2, 95% interval, lower"), "M1"])


def test_reports_show_the_default_interval():
    a, b = (fi.TwoPass(R, F[:, own], weight="gls").fit() for own in ([0, 1], [2]))
    sdf = fi.LinearSDF(R, F, payoff="net").fit()
    for fit, ends in ((a, a.r2_conf_int()), (sdf, sdf.hj_conf_int())):
        text = "[{:.3f}, {:.3f}]".format(*ends)
        assert text in " ".join(str(fit.summary()).split()) and text in str(fi.table([fit]))
    assert "[{:.4f}, {:.4f}]".format(*fi.compare(a, b).conf_int()) in str(fi.compare(a, b))
    bars = [tuple(line.get_xdata()) for line in fi.compare_models([a, b]).plot().lines]
    assert a.r2_conf_int() in bars and b.r2_conf_int() in bars


def test_a_good_model_in_a_short_sample_is_covered():
    rates = size.run(("main", 120, 25, 0.15, "rows", "strong", 0), draws=100)
    assert rates["normal|fit|gls"] < 0.1 and rates["normal|fit|sdf"] < 0.1
    assert min(rate for name, rate in rates.items() if name.startswith("jackknife")) >= 0.91
