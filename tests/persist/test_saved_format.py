"""What goes into a saved file, how much of it, and what loading checks."""

import copy
import datetime
import decimal
import pickle
import pickletools
import zoneinfo
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from test_saved import CASES, DATA, SAVED, F, R

import factorinf as fi
from factorinf import persist
from factorinf.core import projection
from factorinf.core.variance import long_run
from factorinf.persist.zones import find_zone


def old(name):
    return pickle.loads((SAVED / "v1" / f"{name}.pickle").read_bytes())


def again(value):
    """Saved and loaded, through a file that names no class."""
    content = pickle.dumps(value, protocol=3)
    named = {value for code, value, _ in pickletools.genops(content) if code.name == "GLOBAL"}
    assert named == {"factorinf.persist restore"}
    return pickle.loads(content)


@pytest.mark.parametrize("name", CASES)
def test_every_kind_prints_the_same_after_saving(name):
    made = CASES[name]()
    texts = [
        str(own.summary() if hasattr(own, "summary") else own)
        for own in (made, again(made), copy.deepcopy(made))
    ]
    assert len(set(texts)) == 1


def test_the_schema_and_the_classes_have_the_same_kinds():
    assert persist.FIELDS.keys() == persist._KINDS.keys()


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob(f"v{persist.FORMAT_VERSION}/*.pickle")), ids=lambda path: path.stem
)
def test_the_schema_is_that_of_the_saved_files(path):
    """Renaming a field without a new format would make these two differ."""

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            return lambda version, kind, state: seen.append((kind, {key for key, _ in state[1]}))

    seen = []
    with path.open("rb") as file:
        Reader(file).load()
    assert seen and all(names == persist.FIELDS[kind] for kind, names in seen)


def test_printed_words_of_format_1_become_keys():
    titles = {
        "loading_set": "for the coefficients on f1",
        "theta_set": "set for theta",
        "sdf_set": "for SDF coefficients",
        "sharpe_comparison": "comparison: squared Sharpe ratio",
        "sdf_comparison": "Squared HJ distance:",
        "sdf_bootstrap": "HJ distance",
    }
    assert [name for name, words in titles.items() if words not in str(old(name))] == []
    assert b"squared" not in pickle.dumps(old("sdf_bootstrap"))
    now = fi.TwoPass(R, F).fit().conf_set(scale="theta")
    tests = (own.test([0, 0, 0], errors="t", df=3, seed=0) for own in (old("theta_set"), now))
    assert next(tests).pvalue == next(tests).pvalue


def test_formulas_of_format_1_still_predict():
    assert old("sdf").predict(DATA).equals(CASES["sdf"]().predict(DATA))
    table = pd.DataFrame({"stock": "a", "month": R.index[:3], "size": [1.0, 2, 3]})
    assert old("fama_macbeth").predict(table).equals(CASES["fama_macbeth"]().predict(table))


@pytest.mark.parametrize(
    "name, zone", [("zone", "America/New_York"), ("utc", "UTC"), ("offset", "-05:00")]
)
def test_format_1_opens_with_a_dateutil_zone(name, zone):
    expected = pd.date_range("1990-01-15", periods=24, tz=zone)
    assert list(map(str, old(f"dateutil_{name}").influence.index)) == list(map(str, expected))


@pytest.mark.parametrize(
    "zone",
    [
        tz.gettz("Europe/Berlin"),
        tz.tzutc(),
        tz.tzlocal(),
        tz.tzoffset(None, 19800),
        zoneinfo.ZoneInfo("Asia/Tokyo"),
        datetime.timezone.utc,
        datetime.timezone(datetime.timedelta(hours=-3), "CET"),
    ],
    ids=str,
)
def test_any_zone_survives(zone):
    index = pd.date_range("1990-03-15", periods=24, tz=zone)
    loaded = again(fi.TwoPass(R.set_axis(index), F.set_axis(index)).fit())
    assert list(map(str, loaded.influence.index)) == list(map(str, index))


def test_a_zone_is_found_by_name_wherever_its_file_was():
    summer = datetime.datetime(2000, 7, 1)
    for text in (
        "tzfile('/opt/x/zoneinfo/US/Eastern')",
        "pytz.FixedOffset(-240)",
        "tzstr('EST5EDT')",
    ):
        assert find_zone(text).utcoffset(summer) == datetime.timedelta(hours=-4)
    with pytest.warns(fi.FactorinfWarning, match="Mars/Olympus.*labelled in UTC"):
        assert find_zone("tzfile('/usr/share/zoneinfo/Mars/Olympus')") == datetime.timezone.utc


@pytest.mark.parametrize("bins", [pd.qcut(F.f2, 2), pd.qcut(F.f2, 2, labels=["low", "high"])])
def test_binned_factors_are_saved_as_built_ins(bins):
    data = {"R": R, "f1": F.f1, "bins": bins}
    fit = fi.factor_regression("R ~ f1 + C(bins)", data).fit()
    assert again(fit).predict(data).equals(fit.predict(data))
    assert again(fi.Table([["a"]], [], bins.to_frame())).frame.equals(bins.to_frame())


def test_other_values_are_saved_as_built_ins():
    values = [
        *(datetime.date(2000, 1, 2), datetime.time(3, 4), datetime.timedelta(1, 2, 3)),
        *(datetime.datetime(2000, 1, 2, 3, tzinfo=tz.tzutc()), datetime.datetime(1500, 1, 1)),
        *(pd.Timedelta("1h"), pd.Interval(0, 1, "left"), np.datetime64("2000-01"), np.str_("a")),
        *(decimal.Decimal("0.10"), {1, 2}, frozenset([3]), np.float32(0.5)),
    ]
    assert again(fi.MonteCarloResults(values, 0)).results == values
    frame = pd.DataFrame({"n": pd.array([1, None]), "b": pd.array([True, None])})
    assert again(fi.Table([["a"]], [], frame)).frame.equals(frame)
    with pytest.warns(fi.FactorinfWarning, match="SimpleNamespace is saved as it is"):
        content = pickle.dumps(fi.MonteCarloResults([SimpleNamespace(a=1)], 0))
    assert pickle.loads(content).results[0].a == 1


def test_shared_data_is_stored_once(french):
    table = fi.subperiods("returns ~ mkt + smb + hml", french, 120, 3)
    once = len(pickle.dumps(fi.twopass("returns ~ mkt + smb + hml", french).fit()))
    longer = fi.subperiods("returns ~ mkt + smb + hml", french, 480, 3)
    # A window adds only its own results, so their size does not grow with its length.
    each = [(len(pickle.dumps(own)) - once) / len(own) for own in (table, longer)]
    assert each[1] < 1.1 * each[0] and each[0] < 0.2 * 120 * 30 * 8
    loaded = again(table)
    for label in list(table.sets)[::100]:
        assert loaded.results[label].influence.equals(table.results[label].influence)
        ours, theirs = (
            own.sets[label].test(np.zeros(4), reps=19, errors="t", df=1, seed=0)
            for own in (table, loaded)
        )
        assert (ours.statistic, ours.pvalue) == (theirs.statistic, theirs.pvalue)
    fits = [fi.twopass(f"returns ~ {name}", french).fit() for name in ("mkt", "smb", "hml", "mom")]
    assert len(pickle.dumps(fits)) < 1.2 * once
    assert not persist._Bytes.alive


def test_a_change_in_the_estimates_is_reported(monkeypatch):
    content, release = pickle.dumps(fi.TwoPass(R, F).fit()), fi.__version__
    monkeypatch.setattr(projection, "apply", lambda a, b: (1 + 1e-9) * (a @ b))
    pickle.loads(content)  # rounding is not worth a word
    monkeypatch.setattr(projection, "apply", lambda a, b: 1.01 * (a @ b))
    with pytest.warns(fi.FactorinfWarning, match=f"saved by factorinf {release}.*'f1' was"):
        pickle.loads(content)


def test_a_change_in_the_covariance_is_reported(monkeypatch):
    content, root = pickle.dumps(fi.TwoPass(R, F).fit(maxlags=1)), long_run.bartlett_root
    monkeypatch.setattr(long_run, "bartlett_root", lambda *args: 1.001 * root(*args))
    with pytest.warns(fi.FactorinfWarning, match="same data: the covariance matrix has changed"):
        pickle.loads(content)


def test_a_large_first_pass_saves_only_its_variances():
    rng = np.random.default_rng(0)
    fit = fi.FactorRegression(rng.normal(size=(24, 400)), F.to_numpy()).fit()
    assert len(pickle.dumps(fit)) < 2 * fit.model.endog.nbytes and again(fit).bse.equals(fit.bse)


def test_a_kappa_that_format_1_ignored_is_reported():
    with pytest.warns(fi.FactorinfWarning, match="0.1.0, which ignored kappa"):
        fit = pickle.loads((SAVED / "ignored_kappa_v1.pickle").read_bytes())
    assert fit.bse.equals(fi.TwoPass(R, F).fit("shanken", kappa=2).bse)


def test_ordered_categories_of_format_1_still_compare():
    fit = old("ordered_categories")
    level = pd.Categorical(["lo", "mid", "hi"] * 8, ["lo", "mid", "hi"], ordered=True)
    assert np.allclose(fit.predict({"level": pd.Series(level, R.index)}), fit.fittedvalues)
