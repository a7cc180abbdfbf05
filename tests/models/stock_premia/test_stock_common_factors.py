"""The errors of premia from stocks, when common factors are left in the residuals."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy import linalg, stats
from support import SAVED, assert_close

import factorinf as fi
from factorinf.core.stocks import common_factors
from factorinf.data.samples import sample, short_cut

T, N = 30, 40


def panel(seed=0, nobs=T, nstocks=N, nfactors=2, gaps=0.1, omitted=0.03):
    """Returns with an omitted factor, whose loadings are correlated with the first betas."""
    rng = np.random.default_rng(seed)
    factors = rng.normal(0.006, 0.045, (nobs, nfactors))
    betas = rng.normal(1, 0.8, (nfactors, nstocks))
    loadings = betas[0] - 1 + rng.normal(0, 0.5, nstocks)
    returns = factors @ betas + np.outer(rng.normal(0, omitted, nobs), loadings)
    returns += rng.normal(0, 0.03, returns.shape)
    returns[rng.random(returns.shape) < gaps] = np.nan
    return returns, factors


R, F = panel()
Z = np.random.default_rng(1).normal(size=N)
GROUPS = np.random.default_rng(2).integers(10, size=N)


def added_covariance(model, premium="ex_post"):
    independent = model.fit(premium, common_factors=False)
    return (model.fit(premium).cov_params() - independent.cov_params()).to_numpy()


def words(value):
    return " ".join(str(value).split())


def one_stock(returns, factors, premia, mean_return):
    """A stock's scores and their bias, by refitting its regression. Both are 0 in its gaps."""
    dates = np.flatnonzero(~np.isnan(returns))
    x = np.column_stack([np.ones(T), factors - factors.mean(axis=0)])[dates]
    y = returns[dates]
    effects = np.linalg.pinv(x)  # of each return on the mean and the betas
    on_error = effects[0] - premia @ effects[1:]
    weights = on_error * len(y) / T * np.sqrt(len(y) / (len(y) - x.shape[1]))
    others = np.array([np.delete(np.arange(len(y)), t) for t in range(len(y))])
    left_out = y - np.einsum("tk,tks,ts->t", x, np.linalg.pinv(x[others]), y[others])
    # The covariance of the betas with the fitted residuals, if the returns have these variances.
    annihilator = np.eye(len(y)) - x @ effects
    covariances = effects[1:] @ np.diag((y - mean_return) * left_out) @ annihilator
    scores, bias = np.zeros(T), np.zeros((T, len(premia)))
    scores[dates] = weights * (annihilator @ y)
    bias[dates] = (weights * covariances).T
    return scores, bias


@pytest.mark.filterwarnings("ignore:The betas are weak")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"groups": GROUPS, "characteristics": Z},
        {"correction": "shanken", "groups": GROUPS},
        {"correction": None, "intercept": False},
        {"weak": True},
    ],
    ids=lambda options: "-".join(options),
)
def test_against_a_loop_over_pairs_of_stocks(options, monkeypatch):
    monkeypatch.setattr(common_factors, "CHUNK_ENTRIES", 1)  # the periods come in two chunks
    options = dict(options)
    is_weak = options.pop("weak", False)
    factors = np.column_stack([F, np.cos(np.arange(T) ** 2)]) if is_weak else F
    returns = R.copy()
    returns[10:, 3] = np.nan  # this stock is left out
    model = fi.StockPremia(returns, factors, min_obs=15, **options)
    fit = model.fit("ex_post")
    assert (fit.shrinkage < 1) == (is_weak or options.get("correction", "loo") is None)

    used = np.delete(np.arange(N), 3)
    design = np.column_stack([model.predict(row) for row in np.eye(len(fit.params))])
    slopes = np.flatnonzero(fit.params.index.isin(fit.betas.columns))
    premia, mean_return = fit.params.to_numpy()[slopes], np.nanmean(returns[:, used])
    scores, biases = zip(*(one_stock(returns[:, i], factors, premia, mean_return) for i in used))
    groups = options.get("groups", np.arange(N))[used]
    pairs = sum(
        scores[i] @ scores[j] * np.outer(design[i], design[j])
        for i, j in product(range(N - 1), repeat=2)
        if groups[i] != groups[j]
    )
    if options.get("correction") != "shanken":
        totals = np.transpose(scores) @ design
        centred = totals.copy()
        centred[:, slopes] -= sum(biases)
        pairs += centred.T @ centred - totals.T @ totals
    moments = (design.T * fit.asset_nobs.to_numpy()) @ design
    values, vectors = linalg.eigh(pairs, moments)
    root = np.linalg.solve(model.hessian(fit.params), moments @ vectors)
    expected = root @ np.diag(np.maximum(values, 0)) @ root.T
    assert values[-1] > 0
    assert_close(added_covariance(model), expected)
    assert_close(added_covariance(model, "ex_ante"), expected)


@pytest.mark.parametrize(("omitted", "seed"), [(0.03, 0), (0, 1), (0, 2), (0, 3)])
def test_the_closed_form_for_one_premium_without_gaps(omitted, seed):
    returns, factors = panel(seed, nfactors=1, gaps=0, omitted=omitted)
    model = fi.StockPremia(returns, factors, correction="shanken", intercept=False)
    fit = model.fit("ex_post")
    f = factors[:, 0] - factors.mean()
    betas = fit.betas.to_numpy()[:, 0]
    residuals = returns - returns.mean(axis=0) - np.outer(f, betas)
    a = betas / -model.hessian(fit.params).item()
    y = 1 - fit.params.iloc[0] * f / f.var()
    expected = max(0, y**2 @ ((residuals @ a) ** 2 - residuals**2 @ a**2)) / (T * (T - 2))
    assert added_covariance(model).item() == pytest.approx(expected, rel=1e-8, abs=1e-18)


@pytest.mark.parametrize("omitted", [0, 0.03])
def test_units_order_and_mixing_the_factors_change_nothing(omitted):
    returns, factors = panel(3, omitted=omitted)
    rng = np.random.default_rng(0)
    rows, stocks = rng.permutation(T), rng.permutation(N)
    mix = np.array([[0, 1e3], [1e-3, 5e2]])
    model = fi.StockPremia(returns, factors, characteristics=Z, groups=GROUPS, min_obs=15)
    other = fi.StockPremia(
        2 * returns[rows][:, stocks],
        factors[rows] @ mix,
        characteristics=1e6 * Z[stocks],
        groups=-GROUPS[stocks],
        min_obs=15,
    )
    change = linalg.block_diag(2, mix.T, 2e-6)
    back = np.linalg.inv(change)
    assert_close(back @ added_covariance(other) @ back.T, added_covariance(model), 1e-6)
    values = np.linalg.eigvalsh(added_covariance(model))
    assert values[0] > -1e-10 * values[-1]


def test_intervals_cover_where_those_for_independent_stocks_do_not():
    covered = []
    for seed in range(60):
        returns, factors = panel(seed, nstocks=150, nfactors=1)
        model = fi.StockPremia(returns, factors, min_obs=15)
        fits = model.fit("ex_post"), model.fit("ex_post", common_factors=False)
        error = abs(fits[0].params.iloc[1] - factors.mean())
        covered.append([error < 2.05 * fit.bse.iloc[1] for fit in fits])
    allowing, independent = np.mean(covered, axis=0)
    assert allowing >= 0.88 and independent <= 0.5


def test_changing_residual_variance_does_not_pass_for_a_common_factor():
    rng = np.random.default_rng(0)
    market = rng.normal(0.006, 0.045, (24, 1))
    noise = rng.normal(size=(24, 10_000)) * 0.1 * np.sqrt(0.5 + 0.5 * (market / 0.045) ** 2)
    model = fi.StockPremia(market * rng.normal(1, 0.5, 10_000) + noise, market)
    ratios = model.fit("ex_post").bse / model.fit("ex_post", common_factors=False).bse
    assert (ratios < 1.3).all()


def test_degrees_of_freedom_and_tests_of_combinations():
    model = fi.StockPremia(R, F, min_obs=15)
    fit = model.fit("ex_post")
    assert (fit.df_resid, model.fit().df_resid) == (T - 3, T - 3)
    assert fi.StockPremia(R, F, min_obs=15, groups=GROUPS).fit().df_resid == 9
    premia, covariance = fit.params.to_numpy()[1:], fit.cov_params().to_numpy()[1:, 1:]
    wald = premia @ np.linalg.solve(covariance, premia)
    assert fit.wald_test("x1 = 0, x2 = 0").pvalue == pytest.approx(stats.f.sf(wald / 2, 2, T - 3))
    ratio = (premia @ [1, -1]) / np.sqrt(covariance @ [1, -1] @ [1, -1])
    assert fit.t_test("x1 = x2").pvalue == pytest.approx(2 * stats.t.sf(abs(ratio), T - 3))


def test_what_is_printed():
    model = fi.StockPremia(R, F, min_obs=15)
    fit, independent = model.fit(), model.fit(common_factors=False)
    assert fit.spec_test().pvalue == independent.spec_test().pvalue
    for report in (fit.spec_test(), fit.summary(), fi.table([fit]), independent.summary()):
        assert words(report).count("reject a true model too often") == 1
    assert "allow for common factors" in words(fit.summary())
    assert "far too short" in words(independent.summary())
    assert "far too short" not in words(fit.summary())
    assert "assumed absent" in words(fi.table({"a": fit, "b": independent}))
    with pytest.raises(ValueError, match="True or False"):
        model.fit(common_factors="no")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", ["v2", "v3"])
def test_results_saved_before_the_option_keep_their_errors(version):
    path = SAVED / version / "stock_premia.pickle"
    old = pickle.loads(path.read_bytes())
    assert not old.common_factors and not pickle.loads(pickle.dumps(old)).common_factors
    assert old.bse.equals(old.model.fit(common_factors=False).bse)
    new = pickle.loads(pickle.dumps(old.model.fit()))
    assert new.common_factors and (new.bse > old.bse).any()


def test_returns_that_changed_between_fits_are_refused(monkeypatch):
    for module in (short_cut, sample):
        monkeypatch.setattr(module, "COPY_LIMIT", 100)
    returns = R.copy()
    model = fi.StockPremia(returns, F, min_obs=15)
    model.fit(common_factors=False)
    returns *= 2
    with pytest.raises(ValueError, match="was changed"):
        model.fit()
