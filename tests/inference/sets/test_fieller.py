"""Fieller sets, against their definition on a grid; and the verdicts of every kind of set."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from support import draw, frames, newey_west, seeds, textbook_twopass, weighted_cov

import factorinf as fi
from benchmarks.simulations import default_inference as size


def words(value):
    return " ".join(str(value).split())


def weakened(seed, nobs, share):
    """A sample whose second factor is drowned in noise."""
    returns, factors = draw(seed, nobs)
    factors[:, 1] = share * factors[:, 1] + np.random.default_rng(seed).normal(0, 0.03, nobs)
    return returns, factors


def by_definition(returns, factors, weight, lags, block=1):
    """The strength, and a function that says which values of a coefficient its set holds."""
    nobs, ones = len(returns), np.ones(returns.shape[1])

    def pieces(w):
        v11 = weighted_cov(factors, factors, w)
        design = np.column_stack([ones, weighted_cov(returns, factors, w) @ np.linalg.inv(v11)])
        gls = weight == "gls"
        matrix = np.linalg.inv(weighted_cov(returns, returns, w)) if gls else np.diag(ones)
        gram = design.T @ matrix @ design
        common = np.linalg.det(gram) * (np.linalg.det(v11) / matrix.sum() if gls else 1)
        params = textbook_twopass(returns, factors, w, weight, costs=ones)[:-1]
        return np.array([params, 1 / np.linalg.inv(gram).diagonal(), np.full(len(gram), common)])

    whole = pieces(np.full(nobs, 1 / nobs))
    count = nobs // block
    kept = np.repeat(1 - np.eye(count), block, axis=1)
    refits = np.array([pieces(w / w.sum()) for w in kept])
    cutoff = stats.f.ppf(0.95, 1, count - 1)

    def moments(j, b):
        parts = np.column_stack([b * (refits[:, 0, j] - whole[0, j]), b])
        values = count * np.array([0, 1]) - (count - 1) * parts
        return values.mean(axis=0), newey_west(values - values.mean(axis=0), lags) / (count - 1)

    def accepts(j, b, x, corrected):
        (a, b), c, y = *moments(j, b), x - whole[0, j]
        limit, other = cutoff * (c[0, 0] - 2 * y * c[0, 1] + y**2 * c[1, 1]), a - y * b
        return (y**2 <= limit) | (corrected & ((other**2 <= limit) | (y * other >= 0)))

    (_, level), c = moments(0, refits[:, 2, 0] / whole[2, 0])
    strength = min(1, level) / np.sqrt(c[1, 1])

    def holds(j, x):
        kinds = [refits[:, k, j] / whole[k, j] for k in ([1] if strength**2 > cutoff else [1, 2])]
        return np.any([accepts(j, b, x, True) | accepts(j, b**0.5, x, False) for b in kinds], 0)

    return strength, holds


@pytest.mark.parametrize("lags, leave_out", [(0, "blocks"), (3, "blocks"), (3, "periods")])
@pytest.mark.parametrize("weight", ["ols", "gls"])
@pytest.mark.parametrize("seed, share", [(0, 5), (1, 0.25), (2, 0.2), (3, 0.15), (4, 0)])
def test_sets_follow_their_definition(seed, share, weight, lags, leave_out):
    data = weakened(seed, 160, share)
    sets = (
        fi.TwoPass(*data, weight=weight).fit(maxlags=lags).conf_set("fieller", leave_out=leave_out)
    )
    block = lags + 1 if leave_out == "blocks" else 1
    strength, holds = by_definition(*data, weight, lags if block == 1 else 0, block)
    assert sets.strength == pytest.approx(strength, rel=1e-7)
    assert sets.is_bounded == (strength > stats.t.ppf(0.975, 160 // block - 1))
    for j, name in enumerate(sets):
        ends = np.array([end for piece in sets[name].intervals for end in piece if abs(end) < 1e9])
        grid = 0.02 * np.tan(np.linspace(-1.57, 1.57, 400))
        grid = np.concatenate([grid, ends * (1 - 1e-6), ends * (1 + 1e-6)])
        assert [x in sets[name] for x in grid] == holds(j, grid).tolist()


@pytest.mark.parametrize(
    "weight, capm, strength, three",
    [
        ("ols", [-1.825, 0.057], 5.351, [[-2.012, -0.085], [-0.175, 0.239], [0.192, 0.587]]),
        ("gls", [-1.299, 0.177], 8.086, [[-1.392, 0.357], [-0.106, 0.314], [0.179, 0.579]]),
    ],
)
def test_the_figures_of_a_separate_prototype(french, weight, capm, strength, three):
    one, all_three = (
        fi.twopass(f"size_value ~ {right}", french, weight=weight).fit().conf_set("fieller")
        for right in ("mkt", "mkt + smb + hml")
    )
    assert one["mkt"].affine(100).intervals[0] == pytest.approx(capm, abs=5e-4)
    assert one.strength == pytest.approx(strength, abs=5e-4)
    np.testing.assert_allclose(100 * all_three.to_frame()[["lower", "upper"]][1:], three, atol=5e-4)
    assert "hml" in all_three.priced and "smb" not in all_three.excludes_zero


MODELS = [
    fi.TwoPass,
    lambda r, f: fi.TwoPass(r, f, weight="gls", betas="covariance", intercept=False),
    lambda r, f: fi.TwoPass(r, f, weight="wls", betas="simple", characteristics=np.arange(8.0)),
    lambda r, f: fi.LinearSDF(r, f, payoff="net"),
    lambda r, f: fi.LinearSDF(r, f, payoff="excess"),
]


@pytest.mark.parametrize("model", MODELS)
def test_sets_tend_to_the_wald_interval(model):
    fit = model(*draw(0, 40_000)).fit()
    gaps = fit.conf_set("fieller").to_frame()[["lower", "upper"]].to_numpy() - fit.conf_int()
    assert (gaps.abs().max(axis=1) < 0.15 * fit.bse).all()


@pytest.mark.filterwarnings("ignore:The returns look like")
@given(seeds)
def test_a_set_holds_its_estimate_in_any_units(seed):
    returns, factors = weakened(seed, 70, seed % 3)
    model = MODELS[seed % len(MODELS)]
    fit, other = model(returns, factors).fit(), model(returns, factors * [1e6, 1e-6]).fit()
    sets, rescaled = fit.conf_set("fieller"), other.conf_set("fieller")
    for name, factor in (other.params / fit.params).items():
        assert fit.params[name] in sets[name]
        np.testing.assert_allclose(
            rescaled[name].intervals, sets[name].affine(factor).intervals, rtol=1e-5
        )


def test_joint_calls_point_to_hotelling():
    fit = fi.TwoPass(*frames(0)).fit()
    sets = fit.conf_set("fieller")
    for call in (
        lambda: sets.contains(fit.params),
        lambda: sets.test(fit.params),
        lambda: sets.project("f1 - f2"),
        lambda: sets.plot("f1", "f2"),
    ):
        with pytest.raises(fi.UnavailableError, match='per coefficient.*method="hotelling"'):
            call()
    assert sets.project("2 * f1 + 1") == sets["f1"].affine(2, 1) and "f1" in sets
    assert "Fieller" in sets.plot().get_xlabel() and "factorinf's own" in words(sets)
    assert pickle.loads(pickle.dumps(sets)).to_frame().equals(sets.to_frame())
    assert not hasattr(fit.conf_set(), "strength")
    for options in ({"traded": "f1"}, {"zero_beta": "partial"}, {"scale": "theta"}):
        with pytest.raises(ValueError, match='method="hotelling"'):
            fit.conf_set("fieller", **options)


def test_where_there_are_no_sets():
    with pytest.raises(fi.UnavailableError, match="not available for the APT"):
        fi.APT(*draw(0)).fit().conf_set("fieller")
    with pytest.raises(fi.UnavailableError, match="not available.*more periods than assets"):
        fi.TwoPass(*draw(0, 9), weight="gls").fit().conf_set("fieller")


def test_noise_is_starred_but_not_priced(french):
    returns, market = french["size_momentum"].to_numpy(), french["mkt"].to_numpy()
    counts = dict.fromkeys(["starred", "hotelling", "fieller", "wald", "spread"], 0)
    for noise in np.random.default_rng(0).normal(0.005, 0.03, (50, len(market))):
        fit = fi.TwoPass(returns, np.column_stack([market, noise])).fit()
        counts["starred"] += "x2" in fit.conf_set().excludes_zero
        counts["spread"] += "x2" in fit.conf_set(spreads="x2").priced
        for method in ("hotelling", "fieller", "wald"):
            sets = fit.conf_set(method)
            counts[method] += "x2" in sets.priced
            assert sets.priced == [n for n in sets.excludes_zero if n not in sets.redundant]
    assert counts.pop("starred") >= 20 and max(counts.values()) <= 4


def test_noise_is_redundant_with_more_assets_than_periods():
    returns, factors = draw(0, nobs=80, nassets=150)
    noise = np.random.default_rng(1).normal(size=80)
    fit = fi.TwoPass(returns, np.column_stack([factors, noise])).fit()
    assert fit.conf_set("fieller").redundant == fit.conf_set("wald").redundant == ["x3"]


def test_the_text_says_why_zero_is_excluded(quarterly):
    sets = fi.twopass("size_momentum ~ mkt + cg", quarterly).fit().conf_set()
    assert (sets.excludes_zero, sets.redundant, sets.priced) == (["cg"], ["cg"], [])
    assert "only because the model without such a factor is rejected" in words(sets)
    spread = fi.TwoPass(*frames(0, mispricing=0)).fit().conf_set(spreads="f2")
    assert "excluded by assumption, not by a test, for 'f2'" in words(spread)


def test_empty_and_nearly_empty_sets_point_to_fieller():
    data = draw(0, mispricing=0.002)
    fit, pvalue = fi.TwoPass(*data).fit(), fi.APT(*data).fit().lr_test().pvalue
    empty, nearly, roomy = (words(fit.conf_set(alpha=pvalue * own)) for own in (1.1, 0.9, 0.1))
    assert "The set is empty" in empty and 'method="fieller"' in empty
    assert "nearly empty" in nearly and 'method="fieller"' in nearly
    assert "empty" not in roomy and "fieller" not in roomy


def test_doubtful_models_are_marked(french, quarterly):
    weak = fi.twopass("size_momentum ~ mkt + cg", quarterly).fit()
    strong = fi.twopass("size_value ~ mkt + smb + hml", french).fit()
    assert "the betas on cg are mostly noise" in words(weak.summary())
    assert "Weak identification" in str(weak.summary()) and "Fieller" not in str(strong.summary())
    table = fi.table({"C": weak, "FF3": strong}, statistics=["nobs"])
    assert table.rows[-1] == ["Identification", "doubtful", ""] and "doubtful in C:" in words(table)
    assert "doubtful" not in str(fi.table([strong]))


def test_a_rank_test_that_rejects_is_not_enough():
    fits = (fi.TwoPass(*weakened(seed, 160, 0.3)).fit() for seed in range(50))
    rejecting = (fit for fit in fits if fit.rank_test(dist="f").pvalue < 0.05)
    fit = next(fit for fit in rejecting if not fit.conf_set("fieller").is_bounded)
    assert 'identified? doubtful conf_set("fieller")' in words(fit.summary())


def test_sets_by_subperiod():
    returns, factors = frames(0)
    table = fi.subperiods("R ~ f1", {"R": returns, "f1": factors.f1}, 45, method="fieller")
    expected = fi.TwoPass(returns[45:], factors.f1[45:]).fit().conf_set("fieller")
    assert list(table.sets.values())[1]["f1"] == expected["f1"] and "jointly" not in str(table)


def test_a_wrong_model_with_a_useless_factor_is_covered():
    rates = size.run(("main", 720, 10, 1, "rows", "useless", 0), draws=150)
    assert min(rate for name, rate in rates.items() if name.startswith("fieller")) >= 0.93
    assert min(rate for name, rate in rates.items() if name.startswith("wald")) < 0.9
