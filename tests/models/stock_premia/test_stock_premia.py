"""Premia from individual stocks, against the formulas written out stock by stock."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import linalg, stats
from support import assert_close, newey_west, seeds

import factorinf as fi
from factorinf.cli import main

inv = np.linalg.inv


def panel(seed=0, nobs=36, nassets=120, spread=0.8, gaps=0.1):
    rng = np.random.default_rng(seed)
    dates = pd.period_range("2000-01", periods=nobs, freq="M")
    factors = pd.DataFrame(rng.normal(0.006, 0.045, (nobs, 2)), dates, ["mkt", "smb"])
    returns = 0.002 + factors @ rng.normal(0.8, spread, (2, nassets))
    returns += 0.04 * (rng.gamma(4, size=(nobs, nassets)) - 4)
    return returns.mask(rng.random(returns.shape) < gaps).add_prefix("s"), factors


R, F = panel()
Z = pd.Series(np.random.default_rng(1).normal(size=120), R.columns, name="z")
GROUPS = pd.Series([f"g{i % 30}" for i in range(120)], R.columns)


def first_pass(correction, returns=R):
    """Weights, adjusted means and betas, and their noise, with every left-out fit refitted."""
    weights, fits, noises = [], [], []
    for _, own in returns.items():
        seen = own.notna().to_numpy()
        x, y = np.column_stack([np.ones(seen.sum()), (F - F.mean())[seen]]), own.dropna().to_numpy()
        fit, bread = np.linalg.lstsq(x, y, rcond=None)[0], inv(x.T @ x)
        if correction == "shanken":
            noises.append(bread * np.sum((y - x @ fit) ** 2) / (len(y) - 3))
        else:
            without = (
                inv(x.T @ x - x[:, :, None] * x[:, None]) @ (x.T @ y - x * y[:, None])[..., None]
            )
            products = (y - np.nanmean(returns)) * (y - np.sum(x * without[..., 0], axis=1))
            noises.append(bread @ (x.T * products) @ x @ bread)
        weights.append(seen.mean())
        fits.append(fit)
    return np.array(weights), np.array(fits), np.array(noises)


def second_pass(weights, fits, noises, share=1):
    design = np.column_stack([np.ones(len(fits)), fits[:, 1:], Z])
    noise = np.tensordot(weights, noises, 1)
    curvature = (design.T * weights) @ design - share * np.pad(noise[1:, 1:], 1)
    target = design.T @ (weights * fits[:, 0]) - share * np.pad(noise[1:, 0], 1)
    return np.linalg.solve(curvature, target), design, curvature


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("correction", ["loo", "shanken"])
def test_estimates_errors_and_test(correction, grouped):
    model = fi.StockPremia(
        R, F, correction=correction, characteristics=Z[::-1], groups=GROUPS if grouped else None
    )
    fit = model.fit("ex_post", common_factors=False)
    weights, fits, noises = first_pass(correction)
    params, design, curvature = second_pass(weights, fits, noises)
    assert_close(fit.params, params)
    assert_close(fit.params_uncorrected, second_pass(weights, fits, noises, 0)[0])
    # The exact derivative in each stock's weight, by a complex step.
    rows = np.array(
        [
            second_pass(weights * (1 + 1e-30j * own), fits, noises)[0].imag * 1e30
            for own in np.eye(120)
        ]
    )
    sums = pd.get_dummies(GROUPS).to_numpy().T * np.sqrt(30 / 29) if grouped else np.eye(120)
    covariance = rows.T @ sums.T @ sums @ rows
    assert_close(fit.cov_params(), covariance)
    added = np.pad(newey_west((F - F.mean()).to_numpy(), 2) / 36, 1)
    ex_ante = model.fit(maxlags=2, common_factors=False)
    assert_close(ex_ante.cov_params(), covariance + added)
    assert (fit.df_resid, ex_ante.df_resid) == ((29, 29) if grouped else (np.inf, 35))
    contrast = np.append(1, -params[1:3])
    y = weights * ((fits[:, 0] - design @ params) ** 2 - noises @ contrast @ contrast)
    centred = sums @ (y - weights * y.sum() / weights.sum())
    t, skew = (
        (y.sum() + np.trace(curvature @ covariance)) / linalg.norm(centred),
        np.sum((centred / linalg.norm(centred)) ** 3),
    )
    expected = stats.norm.sf(t + skew * (t**2 / 3 + 1 / 6) + skew**2 * t**3 / 27)
    assert fit.spec_test().pvalue == pytest.approx(expected)


def test_on_a_balanced_panel_it_is_shankens_estimator_or_the_two_pass():
    returns, factors = panel(gaps=0)
    plain = fi.TwoPass(returns, factors).fit()
    assert_close(fi.StockPremia(returns, factors, correction=None).fit().params, plain.params)
    design, centred = np.column_stack([np.ones(120), plain.betas]), factors - factors.mean()
    variance = (plain.first_pass.resid**2).sum().mean() / (36 - 3)
    noise = linalg.block_diag(0, variance * inv(centred.T @ centred))
    expected = np.linalg.solve(design.T @ design / 120 - noise, design.T @ returns.mean() / 120)
    assert_close(fi.StockPremia(returns, factors, correction="shanken").fit().params, expected)


def test_the_correction_removes_the_bias():
    returns, factors = panel(2, nassets=20_000, spread=0.4)
    fit = fi.StockPremia(returns, factors).fit("ex_post")
    truth = np.append(0.002, factors.mean())
    assert (np.abs(fit.params - truth) < 3 * fit.bse).all()
    assert (np.abs(fit.params_uncorrected - truth) > 6 * fit.bse).any()


def test_the_guard():
    factors = F.assign(smb=np.random.default_rng(5).normal(0, 0.04, 36))
    returns = (
        panel(nassets=120)[0]
        - F[["smb"]].to_numpy() * fi.StockPremia(R, F).fit().betas["smb"].to_numpy()
    )
    with pytest.warns(fi.FactorinfWarning, match="betas are weak"):
        fit = fi.StockPremia(returns, factors).fit()
    stocks, design = fit._fit.stocks, fit._fit.design
    noise = linalg.block_diag(0, np.tensordot(stocks.weights, stocks.noise, 1)[1:, 1:])
    values, vectors = linalg.eigh(noise, (design.T * stocks.weights) @ design)
    mix = vectors[:, -1]
    y = stocks.weights * ((design @ mix) ** 2 - stocks.noise[:, 1:, 1:] @ mix[1:] @ mix[1:])
    error = linalg.norm(y - stocks.weights * y.sum() / stocks.weights.sum())
    assert 0 < fit.shrinkage == pytest.approx((1 - 2 * error) / values[-1]) and fit.shrinkage < 1
    with pytest.raises(fi.UnavailableError, match="weak"):
        fit.spec_test()
    assert "not valid" in " ".join(str(fi.table([fit])).split())


@given(seeds)
def test_units_and_order_change_nothing(seed):
    rng = np.random.default_rng(seed)
    units, order = 10 ** rng.uniform(-1, 1, 2), rng.permutation(120)
    fit = fi.StockPremia(R, F, characteristics=Z).fit()
    other = fi.StockPremia(
        2 * R.iloc[rng.permutation(36), order],
        (F * units).add_prefix("x").iloc[:, ::-1],
        characteristics=1e6 * Z,
    ).fit()
    assert_close(
        [*other.tvalues.iloc[[0, 2, 1, 3]], other.spec_test().pvalue],
        [*fit.tvalues, fit.spec_test().pvalue],
        1e-6,
    )


def test_stocks_are_left_out_with_a_reason():
    factors = F.assign(smb=F.smb.mask(np.arange(36) < 26, F.mkt))
    returns = (R + np.outer(factors.smb - F.smb, fi.StockPremia(R, F).fit().betas["smb"])).assign(
        s0=R.s0[:20], s1=R.s1.fillna(0)[:26], s2=np.nan
    )
    options = {
        "characteristics": Z.drop("s3"),
        "groups": GROUPS.mask(GROUPS.index == "s4"),
        "correction": None,
    }
    fit = fi.StockPremia(returns, factors, **options).fit()
    assert fit.dropped_assets.to_dict() == {
        "s0": "fewer than 24 returns",
        "s1": "the factors are nearly collinear on its dates",
        "s2": "fewer than 24 returns",
        "s3": "no characteristics",
        "s4": "no group",
    }
    assert_close(fit.tidy(), fi.StockPremia(returns.iloc[:, 5:], factors, **options).fit().tidy())
    assert fit.asset_nobs.equals(R.count()[5:].rename("nobs"))
    text = " ".join(str(pickle.loads(pickle.dumps(fit)).summary()).split())
    assert all(
        words in text
        for words in (
            "115 of 120",
            "fewer than 24 returns: 2 ('s0', 's2')",
            "uncorrected",
            "ex-ante",
        )
    )


LONG = R.stack().dropna().rename("ret").rename_axis(["date", "id"]).reset_index().join(F, on="date")
LONG = LONG.join(Z, on="id").join(GROUPS.rename("industry"), on="id")


def test_long_tables_and_the_command(tmp_path, capsys):
    expected = fi.StockPremia(R, F, characteristics=Z, groups=GROUPS).fit("ex_post")
    options = {"characteristics": ["z"], "groups": "industry"}
    for model in (
        fi.stock_premia("ret ~ mkt + smb", LONG, entity="id", time="date", **options),
        fi.stock_premia("ret ~ mkt + smb", LONG.set_index(["id", "date"]), **options),
    ):
        assert_close(model.fit("ex_post").tidy(), expected.tidy())
    LONG.to_csv(tmp_path / "long.csv", index=False)
    F.to_csv(tmp_path / "f.csv")
    files = ["--returns", str(tmp_path / "long.csv"), "--factors", str(tmp_path / "f.csv")]
    flags = "--entity id --value ret --model stocks --groups industry --characteristics z"
    assert (
        main(
            [
                "returns ~ mkt + smb",
                *files,
                *flags.split(),
                "--premium",
                "ex_post",
                "--format",
                "json",
            ]
        )
        == 0
    )
    [found] = json.loads(capsys.readouterr().out)["models"]
    assert found["premium"] == "ex_post" and found["common_factors"] is True
    assert found["params_uncorrected"] == pytest.approx(expected.params_uncorrected.to_dict())
    assert found["tests"]["spec_test"]["pvalue"] == pytest.approx(expected.spec_test().pvalue)
    flags += " --no-common-factors --format json"
    assert main(["returns ~ mkt + smb", *files, *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["models"][0]["common_factors"] is False


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: fi.stock_premia(
                "ret ~ mkt", LONG, entity="id", time="date", characteristics="smb"
            ),
            "must not vary over time",
        ),
        (
            lambda: fi.StockPremia(R, F, characteristics=LONG.set_index(["id", "date"]).ret),
            "must not vary over time",
        ),
        (
            lambda: fi.stock_premia("R ~ mkt", {"R": R, **F}, groups="industry"),
            "needs a long table",
        ),
        (lambda: fi.StockPremia(R, F, min_obs=37).fit(), "Too few stocks.*fewer than 37"),
        (lambda: fi.StockPremia(R, F + 1).fit(), r"center\(\)"),
        (lambda: fi.StockPremia(R, F.assign(again=F.mkt)).fit(), "'again' is a duplicate"),
        (lambda: fi.StockPremia(R, F, characteristics=0 * Z + 1).fit(), "not identified"),
        (lambda: fi.StockPremia(R, F, groups=Z > 0).fit(), "more groups"),
        (lambda: fi.StockPremia(R, F).fit("ex_post", 2), "takes as given"),
        (lambda: fi.StockPremia(R, F, correction="lo"), "Did you mean 'loo'"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
