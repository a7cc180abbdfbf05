"""Data at other parameters, real rows, and power curves."""

import numpy as np
import pytest
from scipy import stats
from support import assert_close, frames

import factorinf as fi

R, F = frames(0, nobs=60)
MODELS = {
    "ols": fi.TwoPass,
    "gls on covariances": lambda *data: fi.TwoPass(*data, weight="gls", betas="covariance"),
    "net": lambda *data: fi.LinearSDF(*data, payoff="net"),
    "excess": lambda *data: fi.LinearSDF(*data, payoff="excess"),
}


def every_row_once(fit, **options):
    """One block of all the rows has the population's moments exactly."""
    data = fi.simulate(fit, 60, "resample", seed=0, block=60, **options)
    return data["returns"], data[["f1", "f2"]].droplevel(1, axis=1)


@pytest.mark.parametrize("null", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_the_population_has_the_given_params(name, null):
    fit = MODELS[name](R, F).fit()
    wanted = fit.params.copy()
    wanted["f2"] *= 1.5
    again = MODELS[name](*every_row_once(fit, params={"f2": wanted["f2"]}, null=null)).fit()
    assert_close(again.params, wanted, 1e-7)
    assert np.allclose(again.pricing_errors, fit.pricing_errors * (not null), atol=1e-10)


def test_the_apt_model_takes_params_too():
    again = fi.APT(*every_row_once(fi.APT(R, F).fit(), params=[0.001, 0.002, 0.003])).fit()
    assert_close(again.params, [0.001, 0.002, 0.003], 1e-6)


def test_real_rows_come_in_blocks():
    data = fi.simulate(fi.TwoPass(R, F).fit(), 23, "resample", False, seed=1, block=5)
    rows = np.array([abs(F.f1 - own).argmin() for own in data["f1"]])
    assert_close(data["returns"], R.iloc[rows])
    assert (np.delete(np.diff(rows), [4, 9, 14, 19]) % 60 == 1).all()


def test_a_power_curve_follows_the_closed_form():
    fit = fi.TwoPass(R, F, intercept=False).fit()
    values, betas, spread = np.array([0, 0.01, 0.02]), fit.betas.iloc[0], R.p1.std(ddof=0)

    def test(data):
        return {"mean": stats.norm.sf(data["returns"].p1.mean() * 30**0.5 / spread)}

    curve = fi.power_curve(fit, "f1", values, test, nobs=30, reps=400, seed=0, params={"f2": 0})
    expected = stats.norm.sf(1.645 - values * betas.f1 * 30**0.5 / spread)
    assert abs(curve.to_frame()["mean"] - expected).max() < 0.06 and np.ptp(expected) > 0.3
    assert_close(curve.plot(scale=100).lines[0].get_xydata(), np.c_[100 * values, curve.to_frame()])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": {"f3": 0}}, "'f3' is not known"),
        ({"params": [0, 1]}, "a value for each of"),
        ({"params": {"f1": np.nan}}, "missing or infinite"),
        ({"block": 12}, 'errors="resample"'),
        ({"errors": "resample", "df": 5}, "df belongs"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fi.simulate(fi.TwoPass(R, F).fit(), 10, **options)


def test_params_of_none_leave_the_other_parameters_as_fitted():
    fit = fi.TwoPass(R, F).fit()

    def curve(**options):
        def test(data):
            return data["returns"].to_numpy().mean() > 0.005

        return fi.power_curve(fit, "f1", [0.0], test, reps=10, seed=0, **options).to_frame()

    assert curve(params=None).equals(curve())
