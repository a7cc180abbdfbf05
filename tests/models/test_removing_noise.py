"""The screen before double selection, and the penalty that removes noise."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from support import assert_close, frames, seeds

import factorinf as fi
from factorinf.cli import main
from factorinf.core.hypotheses.noise import noise_pvalues
from factorinf.core.moments import Returns

R, F = frames(0, nobs=200, nassets=14, nfactors=3, mispricing=0)
NOISE = pd.DataFrame(np.random.default_rng(1).normal(0, 0.03, (200, 4)), R.index).add_prefix("z")
CONTROLS = F[["f2", "f3"]].join(NOISE)
FACTORS = F.join(NOISE)


def words(fit):
    return " ".join(str(fit.summary()).split())


def select(controls=CONTROLS, returns=R, new=F.f1, **options):
    return fi.double_selection("R ~ new", {"R": returns, "new": new}, controls, 0, **options)


def tradable(factors=FACTORS, returns=R, penalty="noise", **options):
    return fi.tradable_premia("R ~ F", {"R": returns, "F": factors}, penalty=penalty, **options)


def correlations(series, returns):
    """Return the correlation of each row of the series with each column of the returns."""
    rows = (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)
    return rows @ ((returns - returns.mean(axis=0)) / returns.std(axis=0)) / len(returns)


def pvalues(returns, factors):
    return noise_pvalues(Returns(returns).with_factors(factors))


PLAIN = select()
SCREENED = select(screen=True)
PENALISED = tradable()


@pytest.mark.parametrize("nassets", [14, 250])
def test_the_pvalues_of_noise_are_those_of_simulated_noise(nassets):
    returns = frames(0, nobs=200, nassets=nassets)[0].to_numpy()
    noise = np.random.default_rng(0).normal(size=(4000, 200))
    sums = (correlations(noise, returns) ** 2).sum(axis=1)
    tails = np.array([0.2, 0.05])
    at_tails = np.argsort(-sums)[(4000 * tails).astype(int)]
    errors = np.sqrt(tails * (1 - tails) / 4000)
    assert (np.abs(pvalues(returns, noise[at_tails]) - tails) < 3 * errors).all()


def test_a_constant_return_does_not_count_in_the_screen():
    with_constant = R.assign(riskless=0.003, zero=0.0).to_numpy()
    assert_close(pvalues(with_constant, NOISE.T.to_numpy()), pvalues(R.values, NOISE.T.to_numpy()))
    assert (pvalues(with_constant[:, -2:], NOISE.T.to_numpy()) == 1).all()


@pytest.mark.parametrize("cov_type", ["misspec", "authors"])
def test_screening_is_selection_among_the_controls_that_pass(cov_type):
    assert SCREENED.screened_out == list(NOISE) and PLAIN.screened_out == []
    assert list(SCREENED.reasons.index) == list(CONTROLS)
    by_hand = select(F[["f2", "f3"]], cov_type=cov_type)
    assert SCREENED.selected == by_hand.selected
    assert_close(select(screen=True, cov_type=cov_type).tidy(), by_hand.tidy())


def test_the_level_of_the_screen_is_divided_among_the_controls():
    mixes = NOISE.z0.to_numpy() + np.linspace(0, 0.5, 51)[:, None] * F.f2.to_numpy()
    borderline = mixes[np.abs(pvalues(R.values, mixes) - 0.017).argmin()]  # 5% over about 3
    controls = CONTROLS.assign(z0=borderline)
    assert "z0" not in select(controls[["f3", "z0"]], screen=True).screened_out
    assert "z0" in select(controls, screen=True).screened_out


def test_the_screen_spares_keep_and_may_drop_every_control():
    fit = select(screen=True, keep="z1")
    assert "z1" in fit.selected and fit.screened_out == ["z0", "z2", "z3"]
    alone = select(NOISE, screen=True)
    assert alone.selected == [] and "Selected controls: none" in words(alone)
    without_controls = fi.TwoPass(R, F[["f1"]], betas="covariance").fit()
    assert_close(alone.tidy(), without_controls.tidy().iloc[1:])
    assert np.isfinite(alone.t_ratios()).all(axis=None)


def test_summaries_list_what_was_screened_out_or_point_to_the_screen():
    assert set(PLAIN.selected) & set(NOISE) and "use screen=True" in words(PLAIN)
    assert "screen=True" not in words(select(CONTROLS[["f2", "f3", "z0"]], keep="z0"))
    text = words(SCREENED)
    assert "those of noise: z0, z1, z2, z3." in text and "4 of 6 dropped" in text
    assert "keep=" in text and "screen=True" not in text
    nothing_dropped = words(select(F[["f2", "f3"]], screen=True))
    assert "0 of 2 dropped" in nothing_dropped and "keep=" not in nothing_dropped


def test_a_useless_new_factor_is_sent_to_the_fieller_sets():
    useless = select(CONTROLS.drop(columns="z0"), new=NOISE.z0, screen=True)
    advice = 'refit.conf_set("fieller")'
    assert advice in words(useless) and advice not in words(SCREENED)
    assert 0 in useless.refit.conf_set("fieller")["new"]


@pytest.mark.parametrize("nobs", [20, 200])
def test_the_penalty_is_the_quantile_for_series_of_normal_noise(nobs):
    returns = R.to_numpy()[:nobs]
    fit = tradable(F.iloc[:nobs, :2], R[:nobs])
    noise = np.random.default_rng(0).normal(size=(10_000, nobs))
    noise -= noise.mean(axis=1, keepdims=True)
    weights = np.linalg.lstsq(returns - returns.mean(axis=0), noise.T, rcond=None)[0]
    premia = returns.mean(axis=0) @ weights
    ratios = np.abs(premia) / noise.std(axis=1) * (correlations(noise, returns) ** 2).sum(axis=1)
    for multiple in fit.penalty / F.iloc[:nobs, :2].std(ddof=0):
        # Three standard errors of the two simulations together.
        assert (ratios > multiple).mean() == pytest.approx(0.05 / 2, abs=0.007)


def test_the_penalty_removes_the_noise_and_is_applied_as_a_number_would_be():
    assert PENALISED.selected == list(F)
    assert_close(tradable(penalty=PENALISED.penalty).params, PENALISED.params)


def test_summaries_point_to_the_penalty_only_if_they_keep_what_looks_like_noise():
    advice = 'use penalty="noise"'
    assert advice in words(tradable(penalty=0)) and advice in words(tradable(penalty=1e-9))
    assert advice not in words(tradable(F, penalty=0))
    assert advice not in words(tradable(penalty=PENALISED.penalty))
    text = words(PENALISED)
    assert advice not in text and "Cross-validation" not in text and "Seed: 0" in text


@settings(max_examples=3)
@given(seeds)
def test_nothing_depends_on_units_or_order(seed):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(200)
    units = pd.Series(rng.lognormal(-1, 1, 7), FACTORS.columns)
    factors = (FACTORS * units).iloc[rows, rng.permutation(7)].set_axis(R.index)
    returns = R.iloc[rows, rng.permutation(14)].set_axis(R.index) / 3
    fit = tradable(factors, returns * rng.uniform(0.5, 2, 14))
    assert_close(fit.params[units.index], PENALISED.params * units)
    assert_close(fit.penalty[units.index], PENALISED.penalty * units)
    screened = select(factors.drop(columns="f1"), returns, factors.f1, screen=True)
    assert set(screened.screened_out) == set(NOISE)
    assert_close(screened.tvalues, SCREENED.tvalues)


@pytest.mark.parametrize("seed", [3, None, np.random.default_rng(0), np.random.SeedSequence(1)])
def test_any_seed_is_stated_saved_and_kept_in_refits(seed):
    fit = tradable(F, seed=seed)
    stated = int(words(fit).split("Seed: ")[1].split()[0])
    assert fit.penalty.equals(tradable(F, seed=stated).penalty)
    assert not fit.penalty.equals(tradable(F).penalty)
    assert words(pickle.loads(pickle.dumps(fit))) == words(fit)
    assert fit.get_robustcov_results(maxlags=2).params.equals(fit.params)


def test_a_screened_fit_is_saved_and_refitted_whole():
    assert words(pickle.loads(pickle.dumps(SCREENED))) == words(SCREENED)
    assert SCREENED.get_robustcov_results("authors").screened_out == list(NOISE)


def test_bad_options():
    with pytest.raises(ValueError, match="screen must be True or False"):
        select(screen="False")
    with pytest.raises(ValueError, match="seed must be a whole number"):
        tradable(seed=-1)
    with pytest.raises(ValueError, match="'noise'"):
        tradable(penalty="noisy")


def test_the_command_takes_both_options(capsys):
    def run(*arguments):
        main(["returns ~ mkt", "--data", "quarterly", "--format", "json", *arguments])
        output = capsys.readouterr()
        (model,) = json.loads(output.out)["models"]
        return model, output.err

    data = fi.datasets.load_quarterly()
    model, warnings = run("--model", "tradable", "--penalty", "noise", "--seed", "4")
    fit = fi.tradable_premia("returns ~ mkt", data, penalty="noise", seed=4)
    assert model["penalty"] == pytest.approx(fit.penalty.to_dict()) and model["seed"] == 4
    assert "no effect" not in warnings
    assert "--seed has no effect" in run("--model", "tradable", "--seed", "4")[1]
    model, _ = run("--model", "double-selection", "--controls", "hml + cg", "--screen")
    fit = fi.double_selection("returns ~ mkt", data, "hml + cg", 0, screen=True)
    assert model["screened_out"] == fit.screened_out
