"""Simulated data have the moments, the null and the errors that were asked for."""

import numpy as np
import pytest
from support import frames

import factorinf as fi
from benchmarks.simulations.hotelling_sets import sizes
from factorinf.resampling.error_laws import ErrorLaw

R, F = frames(0, nassets=6, mispricing=0.01)
MODELS = {
    "two-pass": lambda data: fi.twopass("returns ~ f1 + f2", data, weight="gls").fit(),
    "net": lambda data: fi.sdf("returns ~ f1 + f2", data, payoff="net").fit(),
    "riskless": lambda data: fi.sdf("returns ~ f1", data, payoff="excess", rf="rf").fit(),
    "apt": lambda data: fi.apt("returns ~ f1 + f2", data).fit(),
    "regression": lambda data: fi.factor_regression("returns ~ f1 + f2", data).fit(),
}
DATA = fi.align(F.assign(rf=0.003 + 0.001 * np.cos(np.arange(90))), returns=R)


def model_test(fit):
    return next(
        getattr(fit, name) for name in ("spec_test", "lr_test", "grs_test") if hasattr(fit, name)
    )()


@pytest.mark.parametrize("name", MODELS)
def test_the_model_is_true_or_as_wrong_as_in_the_sample(name):
    source = MODELS[name](DATA)
    true, wrong = (
        MODELS[name](fi.simulate(source, 30_000, null=null, seed=0)) for null in (True, False)
    )
    assert model_test(true).pvalue > 0.001 and model_test(wrong).pvalue < 1e-20
    if name not in ("apt", "regression"):
        for fit in (true, wrong):
            assert (abs(fit.params - source.params) < 4 * fit.bse).all()


@pytest.mark.parametrize("errors", ["normal", "t"])
def test_moments_match_the_sample(errors):
    data = fi.simulate(MODELS["two-pass"](DATA), 200_000, errors, null=False, seed=1, useless=True)
    drawn, sample = data.drop(columns="useless", level=0).values, np.column_stack([F, R])
    np.testing.assert_allclose(drawn.std(axis=0), sample.std(axis=0), rtol=0.015)
    np.testing.assert_allclose(np.corrcoef(drawn.T), np.corrcoef(sample.T), atol=0.015)
    np.testing.assert_allclose(drawn.mean(axis=0), sample.mean(axis=0), atol=5e-4)
    assert np.abs(np.corrcoef(data["useless"], drawn.T)[0, 1:]).max() < 0.01


def test_t_errors_share_one_scale_in_a_period():
    errors = ErrorLaw("t", 12).draw(np.random.default_rng(0), 1, (300_000, 2))[0]
    assert np.mean(errors[:, 0] ** 2 * errors[:, 1] ** 2) == pytest.approx(10 / 8, rel=0.03)


def test_garch_errors_follow_their_recursion():
    """Whitened by the variance of Beaulieu, Dufour and Khalaf's equation 4.2, they are normal."""
    errors = ErrorLaw("garch").draw(np.random.default_rng(0), 1, (4000, 3))[0]
    variance, distances = np.eye(3), []
    for row in errors:
        distances.append(row @ np.linalg.solve(variance, row))
        variance = 0.05 * np.eye(3) + 0.15 * np.outer(row, row) + 0.8 * variance
    assert (np.mean(distances), np.var(distances)) == pytest.approx((3, 6), rel=0.07)
    assert np.corrcoef(errors[1:, 0] ** 2, errors[:-1, 0] ** 2)[0, 1] > 0.1


def test_seeds_and_refusals():
    fit = MODELS["two-pass"](DATA)
    assert fi.simulate(fit, 9, seed=1).equals(fi.simulate(fit, 9, seed=1))
    with pytest.raises(ValueError, match="df must be above 2"):
        fi.simulate(fit, 9, "t", df=2)
    with pytest.raises(ValueError, match="got a TwoPass"):
        fi.simulate(fit.model, 9)


def test_hotelling_sets_keep_their_size_without_identification():
    assert sizes("Market betas 1, market traded", "normal", draws=200).max() <= 0.05
