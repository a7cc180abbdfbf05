"""What a confidence set prints below its table."""

import pickle

import numpy as np

import factorinf as fi


def flat(report):
    return " ".join(str(report).split())


def test_unbounded_fieller_sets_name_their_cause_and_a_cure_that_works(quarterly):
    sets = fi.twopass("size_momentum ~ mkt + cg", quarterly).fit().conf_set("fieller")
    text = flat(pickle.loads(pickle.dumps(sets)))
    assert "the betas on cg are mostly noise. The model without cg is identified." in text
    assert text.index("mostly noise") < text.index("Not shown to be priced")
    assert not any(word in text.lower() for word in ("strength", "redundant"))
    cured = fi.twopass("size_momentum ~ mkt", quarterly).fit().conf_set("fieller")
    assert cured.is_bounded and "unbounded" not in flat(cured)


def test_one_windows_cause_is_not_printed_for_the_whole_table(french):
    data = french.loc[:"1988"].copy()
    data.loc[:"1968", "smb"] = np.random.default_rng(0).normal(0, 0.03, 240)
    table = fi.subperiods("returns ~ mkt + smb - 1", data, 240, method="fieller")
    assert ["Why sets" in flat(sets) for sets in table.sets.values()] == [True, False]
    assert "Why sets" not in flat(table)


def test_a_hotelling_set_says_that_it_ignores_the_fits_lags(french):
    model = fi.twopass("industries ~ mkt", french)
    plain, with_lags = model.fit().conf_set(), model.fit(maxlags=6).conf_set()
    assert plain["mkt"] == with_lags["mkt"]
    assert "ignores the lags" in flat(with_lags) and "ignores the lags" not in flat(plain)


def test_only_intervals_for_the_true_premium_are_said_to_be_wider(french):
    assert "narrower than conf_int()" in flat(
        fi.twopass("industries ~ mkt", french).fit().conf_set()
    )
    assert "narrower" not in flat(fi.apt("industries ~ mkt", french).fit().conf_set())
