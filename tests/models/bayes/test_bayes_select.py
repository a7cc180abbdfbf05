"""Bayesian factor selection."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from joblib import parallel_backend
from support import assert_close, frames, seeds

import factorinf as fi
from benchmarks.speed.timing import peak_bytes
from factorinf.core.bayes.drawn_moments import MomentPosterior
from factorinf.core.bayes.spike_and_slab import SpikeAndSlab
from factorinf.core.moments import Returns
from factorinf.models.bayes import averaging
from factorinf.resampling import runner

R, F = frames(0, nfactors=3)


def select(returns=R, factors=F, right="", **options):
    formula = f"returns ~ {' + '.join(factors)}{right}"
    options = {"draws": 100, "seed": 0, **options}
    return fi.bayes_select(formula, {"returns": returns, **factors}, **options)


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("weight", "expected"),
    [("ols", [0.502, 0.521, 0.991, 0.500]), ("gls", [0.506, 0.331, 0.661, 0.500])],
)
def test_the_probabilities_are_the_reference_ones(zoo_sample, weight, expected):
    formula = "returns ~ VWMe + SMB + HML + noise"
    selection = fi.bayes_select(formula, zoo_sample, weight=weight, psi=5, draws=5000, seed=0)
    # Those of an independent prototype, whose standard error is 0.001.
    errors = np.hypot(0.001, selection.mc_error()["inclusion"])
    assert (np.abs(selection.inclusion - expected) < 2 * errors).all()
    if weight == "ols":  # BayesianFactorZoo 0.0.0.3, whose standard error is 0.006
        assert np.abs(selection.inclusion - [0.500, 0.524, 0.992, 0.509]).max() < 2 * 0.006
        assert fi.bayes_select(formula, zoo_sample, draws=100).psi == pytest.approx(7.074, abs=5e-4)


def textbook(root, mean, prior, mask):
    """One model's weight, lam, H and SSR in one draw of 8 assets, with explicit inverses."""
    covariance = root @ root.T
    deviations = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(deviations, deviations)
    target = (mean / deviations)[:8]
    design = correlation[:8, 8:]
    precisions = 1 / (np.where(mask, 1, 0.001) * prior.slab_variances)
    if prior.intercept:
        design, precisions = np.column_stack([np.ones(8), design]), np.append(1e-5, precisions)
    weight = np.linalg.inv(correlation[:8, :8]) if prior.is_gls else np.eye(8)
    bread = np.linalg.inv(design.T @ weight @ design + np.diag(precisions))
    prices = bread @ design.T @ weight @ target
    ssr = target @ weight @ target - prices @ design.T @ weight @ target
    odds = (prior.prior_inclusion / (1 - prior.prior_inclusion)) ** sum(mask)
    return odds * np.sqrt(precisions.prod() * np.linalg.det(bread)) / ssr**4, prices, bread, ssr


@pytest.mark.parametrize(("intercept", "is_gls"), [(True, False), (True, True), (False, True)])
def test_one_draw_gives_what_a_loop_over_the_models_does(intercept, is_gls):
    rng = np.random.default_rng(0)
    posterior = MomentPosterior(Returns(R.to_numpy()).with_factors(F.to_numpy().T))
    batch = posterior.draw(rng, 1)
    prior = SpikeAndSlab(np.array([3.0, 20.0, 9.0]), 0.3, intercept, is_gls, 8)
    masks = np.array([mask[::-1] for mask in itertools.product([False, True], repeat=3)])
    fits = [textbook(batch[0, :, :-1], batch[0, :, -1], prior, mask) for mask in masks]
    weights, prices, breads, ssrs = map(np.array, zip(*fits))
    weights /= weights.sum()
    mean = weights @ prices
    variances = np.diagonal(breads, axis1=1, axis2=2) * ssrs[:, None] / (8 - 2)
    deviation = np.sqrt(weights @ (variances + prices**2) - mean**2)

    products = np.repeat(prior.cross_products(posterior.moments(batch)), 6000, axis=0)
    summed = prior.sum_over_models(products, rng)
    assert_close(summed.models[0], weights)
    assert_close(summed.inclusion[0], weights @ masks)
    assert_close(summed.mean_prices[0], mean)
    chains = prior.run_chains(products, rng, 10)
    assert_close(chains.mean_prices, prices[chains.chosen @ [1, 2, 4]])
    for outcome in (summed, chains):
        assert np.abs(outcome.chosen.mean(axis=0) - weights @ masks).max() < 0.025
        assert (np.abs(outcome.prices.mean(axis=0) - mean) < 0.05 * deviation).all()
        assert_close(outcome.prices.std(axis=0), deviation, 0.08)


def test_the_chains_meet_the_full_sum_with_ten_factors(french):
    real = french[["mkt", "smb", "hml", "mom"]].droplevel(1, axis=1)
    rng = np.random.default_rng(0)
    mixtures = real @ rng.normal(0, 0.5, (4, 6)) + rng.normal(0, 0.02, (len(real), 6))
    factors = real.join(mixtures.add_prefix("mix"))
    summed, chains = (
        select(french["returns"], factors, draws=2400, sweeps=sweeps) for sweeps in (None, 10)
    )
    assert (summed.sweeps, len(summed.models)) == (None, 1024)
    assert np.ptp(summed.inclusion) > 0.3
    errors = np.hypot(summed.mc_error(), chains.mc_error())
    assert (np.abs(chains.inclusion - summed.inclusion) < 3 * errors["inclusion"]).all()
    assert (np.abs(chains.params - summed.params)[1:] < 3 * errors["params"]).all()
    best = summed.models.iloc[0]
    same = chains.models[chains.models["factors"] == best["factors"]].iloc[0]
    assert abs(same["probability"] - best["probability"]) < 3 * same["mc_error"]


def test_short_chains_say_that_they_have_not_settled(french):
    # Any one copy will do, and a chain is slow to pass from one to another.
    copies = {f"copy{number}": french["mom"].squeeze() for number in range(6)}
    prior = {"prior_sharpe": 0.9, "prior_inclusion": 0.1}
    with pytest.warns(fi.FactorinfWarning, match="not settled after 2 sweeps.*sweeps=8"):
        selection = select(french["returns"], copies, sweeps=2, draws=1000, **prior)
    assert "not settled" in words(selection) and "not settled" in words(fi.table(selection))


def test_more_candidates_than_assets_get_chains():
    selection = select(*frames(0, nfactors=14))
    assert selection.sweeps == 10 and selection.inclusion.between(0.1, 0.9).all()
    assert selection.models["probability"].sum() == pytest.approx(1)
    assert "No single model stands out" in words(selection)


def test_a_useless_factor_stays_at_the_prior(french):
    noise = np.random.default_rng(0).normal(size=len(french))
    factors = {"mom": french["mom"].squeeze(), "noise": noise}
    selection = select(french["returns"], factors, prior_inclusion=0.2, draws=200)
    assert selection.inclusion["noise"] == pytest.approx(0.2, abs=0.01)
    frame = selection.summary().tables[0].to_frame()
    assert frame["answer"].tolist() == ["yes", "undecided"] and (frame["prior"] == 0.2).all()
    models = selection.models
    assert models["factors"][0] == ("mom",) and models["prior"][0] == pytest.approx(0.2 * 0.8)
    has_noise = ["noise" in names for names in models["factors"]]
    assert models["probability"][has_noise].sum() == pytest.approx(selection.inclusion["noise"])


def test_with_a_loose_prior_the_sdf_prices_a_true_model():
    returns, factors = frames(1, nobs=4000, nfactors=2)
    returns -= fi.FactorRegression(returns, factors).fit().alphas
    sdf = select(returns, factors, " - 1", prior_sharpe=0.99).sdf
    assert sdf.index.equals(returns.index) and sdf.mean() == pytest.approx(1)
    assert returns.mul(sdf, axis=0).mean().abs().max() < 0.05 * returns.mean().abs().max()


@pytest.mark.filterwarnings("ignore::factorinf.FactorinfWarning")  # of the odd units
@settings(max_examples=2)
@given(seeds)
def test_units_change_nothing_and_order_only_the_noise(seed):
    returns, factors = frames(seed, nfactors=3)
    units = 10.0 ** np.random.default_rng(seed).uniform(-6, 6, 11)
    for options in ({"weight": "gls"}, {"sweeps": 4}):
        plain = select(returns, factors, **options)
        scaled = select(returns * units[:8], factors * units[8:] + units[8:], **options)
        for name in ("inclusion", "params", "sdf", "draws"):
            assert_close(getattr(scaled, name), getattr(plain, name), 1e-6)
    reordered = select(returns.iloc[:, ::-1], factors.iloc[:, ::-1])
    errors = np.hypot(plain.mc_error()["inclusion"], reordered.mc_error()["inclusion"][::-1])
    assert ((reordered.inclusion - plain.inclusion).abs() < 4 * errors).all()


@pytest.mark.parametrize("options", [{}, {"weight": "gls"}, {"sweeps": 10}])
@pytest.mark.filterwarnings("ignore::factorinf.FactorinfWarning")  # of unsettled chains
def test_the_shortest_sample_and_the_loosest_prior_give_finite_answers(options):
    returns = R.assign(f1=F.f1)[:13]  # with a factor among the assets
    selection = select(returns, F[:13], prior_sharpe=0.9999, draws=300, **options)
    assert selection.inclusion.between(0, 1).all() and np.isfinite(selection.draws).all(axis=None)


def test_psi_overrides_the_prior_sharpe_ratio():
    by_share = select(prior_sharpe=0.8)
    by_psi = select(prior_sharpe=0.1, psi=by_share.psi)
    assert by_psi.prior_sharpe == pytest.approx(0.8) and by_psi.draws.equals(by_share.draws)


def test_the_monte_carlo_error_is_the_spread_across_seeds():
    runs = [select(seed=seed) for seed in range(20)]
    spread = np.std([np.column_stack([run.inclusion, run.params[1:]]) for run in runs], axis=0)
    ratios = np.mean([run.mc_error() for run in runs], axis=0) / spread
    assert (ratios > 0.65).all() and (ratios < 1.6).all()


@pytest.mark.parametrize("sweeps", [None, 4])
def test_a_seed_gives_one_answer_on_any_workers(sweeps):
    with parallel_backend("threading"):
        one, two = (select(draws=223, sweeps=sweeps, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert one.draws.equals(two.draws) and one.models.equals(two.models)
    assert len(one.draws.drop_duplicates()) == 223


def test_both_methods_show_their_progress(monkeypatch, capsys):
    monkeypatch.setattr(runner, "BAR_DELAY", 0)
    monkeypatch.setattr(runner, "_is_watched", lambda: True)
    select(draws=300)
    assert "1/3 " in capsys.readouterr().err
    fi.TwoPass(R, F).fit().posterior(300)
    assert "1/2 " in capsys.readouterr().err


def test_memory_grows_only_by_the_draws(monkeypatch):
    # Two pieces with batches of 50 draws, so that even a short run reaches both limits.
    monkeypatch.setattr(averaging, "_MAX_PIECES", 2)
    monkeypatch.setattr(averaging, "BATCH_ENTRIES", 50 * 2 * 2**9)
    data = frames(0, nfactors=9)
    select(*data)
    few, many = (peak_bytes(lambda n=n: select(*data, draws=n)) for n in (400, 1200))
    assert many - few < 3 * 800 * 10 * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"returns": R[:11], "factors": F[:11]}, "at least T = 12 periods"),
        ({"missing": "available"}, "needs a balanced panel"),
        ({"maxlags": 3}, "independent.*Leave maxlags out"),
        ({"kernel": "cosine"}, "independent.*Leave kernel out"),
        ({"weight": "wls"}, "choose from 'ols', 'gls'"),
        ({"prior_sharpe": 1}, "prior_sharpe must lie strictly between"),
        ({"prior_inclusion": 0}, "prior_inclusion must lie strictly between"),
        ({"psi": float("nan")}, "psi must be a positive number"),
        ({"psi": 1e300}, "Use a smaller psi"),
        ({"sweeps": 1}, "sweeps must be"),
        ({"draws": 1.5}, "draws must be"),
        ({"factors": {"1": 0}}, "[Nn]ame at least one"),
        ({"factors": F.assign(f2=0.01)}, "'f2' is constant"),
        ({"returns": R.assign(p2=0.01)}, "'p2' are constant"),
        ({"returns": R.assign(p2=R.p1), "weight": "gls"}, "'p2' is a duplicate"),
        ({"returns": R[["p1"]]}, "cannot tell the factors apart"),
    ],
)
@pytest.mark.filterwarnings("ignore::factorinf.FactorinfWarning")
def test_bad_input_is_refused_with_the_reason(options, message):
    with pytest.raises(ValueError, match=message):
        select(**options)


def test_it_is_saved_tabulated_and_drawn():
    selection = select(prior_inclusion=0.3, seed=None)
    reopened = pickle.loads(pickle.dumps(selection))
    assert str(reopened) == str(selection)
    pd.testing.assert_series_equal(reopened.sdf, selection.sdf)

    column = fi.table({"all": selection}).to_frame()["all"]
    assert column["f1", "estimate"] == selection.params["f1"]
    assert column["fit", "P(f2)"] == selection.inclusion["f2"]
    assert column["fit", "Prior probability"] == 0.3

    ax = selection.plot()
    prior, points = ax.lines
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert list(prior.get_xdata()) == [0.3, 0.3]
    assert_close(points.get_xdata(), selection.inclusion[names])
    pytest.importorskip("matplotlib.pyplot").close(ax.figure)
