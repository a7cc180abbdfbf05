"""GMM against a textbook version in the user's own parameters, with numerical derivatives."""

import pickle
from importlib.metadata import version

import numpy as np
import pytest
from hypothesis import given, settings
from packaging.version import Version
from scipy import optimize, stats
from support import assert_close, draw, frames, long_run_variance, seeds, textbook_twopass

import factorinf as fi
from benchmarks.simulations.designs import FACTORS, Design
from factorinf.core.gmm import fit as estimators
from factorinf.core.gmm import search
from factorinf.core.hypotheses.hotelling import Hotelling

R, F = draw(3, nobs=70, nassets=4, nfactors=2, mispricing=0.002)
FORMS = {
    "premium": {},
    "premium, no rate": {"intercept": False},
    "net": {"form": "sdf", "payoff": "net"},
    "net, no constant": {"form": "sdf", "payoff": "net", "intercept": False},
    "raw": {"form": "sdf", "payoff": "excess", "demean": False},
    "demeaned": {"form": "sdf", "payoff": "excess"},
}
METHODS = [{}, {"method": "iterated", "steps": 2}, {"method": "iterated"}, {"method": "cue"}]


class Textbook:
    """theta is the reported parameters, and then any betas and factor means."""

    def __init__(self, name, returns=R, factors=F):
        self.name, self.returns, self.factors = name, returns, factors
        self.constant = name in ("premium", "net")
        self.x = np.column_stack([np.ones(len(factors)), factors])

    def moments(self, theta):
        r, f, count = self.returns, self.factors, self.factors.shape[1]
        slopes, rest = np.split(theta[self.constant :], [count])
        if self.name.startswith("premium"):
            betas, mean = rest[:-count].reshape(count, -1), rest[-count:]
            errors = r - theta[0] * self.constant - (f - mean + slopes) @ betas
            return np.hstack([*(errors * own[:, None] for own in self.x.T), f - mean])
        if self.name == "demeaned":
            return np.hstack([r * (1 + (f - rest) @ slopes)[:, None], f - rest])
        if self.name == "raw":
            return r * (1 + f @ slopes)[:, None]
        return (1 + r) * (theta[0] * self.constant + f @ slopes)[:, None] - 1

    def first(self, w):
        r, f = self.returns, self.factors
        if self.name.startswith("premium"):
            costs = np.ones(r.shape[1]) if self.constant else None
            betas = np.linalg.solve((self.x.T * w) @ self.x, (self.x.T * w) @ r)[1:]
            return np.concatenate([textbook_twopass(r, f, w, costs=costs)[:-1], *betas, w @ f])
        if self.name.startswith("net"):
            design = ((1 + r).T * w) @ self.x[:, 1 - self.constant :]
            return np.linalg.lstsq(design, np.ones(r.shape[1]), None)[0]
        if self.name == "raw":
            return np.linalg.lstsq((r.T * w) @ f, -w @ r, None)[0]
        return np.append(np.linalg.lstsq((r.T * w) @ (f - w @ f), -w @ r, None)[0], w @ f)

    def criterion(self, theta, before, w, center=True, maxlags=0, **kernel):
        own = self.moments(theta if before is None else before)
        spread = long_run_variance(own - center * (w @ own), maxlags, weights=w, **kernel)
        mean = w @ self.moments(theta)
        return mean @ np.linalg.solve(spread, mean)

    def minimum(self, start, before, w, **options):
        """Newton's method near a minimum, with a complex-step gradient."""

        def gradient(theta):
            steps = theta + 1e-30j * np.eye(len(theta))
            return (
                np.array([self.criterion(own, before, w, **options).imag for own in steps]) * 1e30
            )

        sizes = np.diag(1e-6 * (np.abs(start) + 0.01))
        hessian = np.array([gradient(start + own) - gradient(start - own) for own in sizes])
        hessian /= 2 * sizes.diagonal()[:, None]
        for _ in range(3):
            start = start - np.linalg.solve(hessian, gradient(start))
        return start


def whole(fit, book):
    """A fit's theta, for the textbook to start from."""
    theta, own = fit.params.to_numpy(), fit._conditions
    if book.name.startswith("premium"):
        data = fit.model._setup.moments
        mean = data.factor_mean + data.factor_root @ fit._fit.theta[own._means]
        return np.concatenate([theta, fit.betas.to_numpy().T.ravel(), mean])
    if book.name == "demeaned":
        data = fit.model._setup.moments
        return np.append(theta, data.factor_mean + data.factor_root @ fit._fit.theta[own._means])
    return theta


def solved(book, model, w, method="two_step", steps=None, **options):
    """The textbook's estimate for weights w, polished from ours for equal weights."""
    if method == "cue":
        return book.minimum(whole(model.fit("cue", **options), book), None, w, **options)
    theta = book.first(w)
    for count in range(1, (steps or 1) + 1):
        start = whole(model.fit("iterated", steps=count, **options), book)
        theta = book.minimum(start, theta, w, **options)
    return theta


def check_derivative(name, method, **options):
    book, model, nobs = Textbook(name), fi.GMM(R, F, **FORMS[name]), len(R)
    fit, equal = model.fit(**method, **options), np.full(nobs, 1 / nobs)
    count, mix = len(fit.params), np.cos(np.arange(nobs) ** 2.0)
    mix -= mix.mean()
    ends = [solved(book, model, equal + h * mix / nobs, **method, **options) for h in (2e-5, -2e-5)]
    assert_close(fit.params, (ends[0] + ends[1])[:count] / 2, 1e-7)
    assert_close(mix @ fit.influence / nobs, (ends[0] - ends[1])[:count] / 4e-5, 2e-5)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("method", [METHODS[0], METHODS[1], METHODS[3]], ids=str)
def test_estimates_and_misspec_series_are_exact(name, method):
    check_derivative(name, method)


@pytest.mark.parametrize("name", ["premium", "demeaned"])
@pytest.mark.parametrize("method", [METHODS[0], METHODS[3]], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {"maxlags": 2},
        {"center": False, "maxlags": 1},
        {"maxlags": 1.5, "kernel": "qs", "prewhiten": True},
    ],
    ids=str,
)
def test_the_series_follow_the_weight_through_any_kernel(name, method, options):
    if method and "prewhiten" in options and name == "premium":
        name = "net"  # many parameters take seconds here
    check_derivative(name, method, **options)


@pytest.mark.parametrize("name", FORMS)
def test_iterating_is_the_limit_of_steps(name):
    model = fi.GMM(R, F, **FORMS[name])
    limit, many = model.fit("iterated", maxlags=1), model.fit("iterated", steps=80, maxlags=1)
    assert_close(limit.params, many.params)
    assert_close(limit.influence, many.influence, 1e-7)


@pytest.mark.parametrize("name", FORMS)
def test_j_the_true_model_errors_and_the_pricing_errors(name):
    book, equal = Textbook(name), np.full(len(R), 1 / len(R))
    fit = fi.GMM(R, F, **FORMS[name]).fit(cov_type="correct", maxlags=1)
    theta, count = whole(fit, book), len(fit.params)
    statistic = len(R) * book.criterion(theta, book.first(equal), equal, maxlags=1)
    assert fit.j_test().pvalue == pytest.approx(stats.chi2.sf(statistic, 4 - count))
    steps = theta + 1e-30j * np.eye(len(theta))
    slopes = np.array([book.moments(own).mean(axis=0).imag * 1e30 for own in steps])
    moments = book.moments(theta)
    weight = np.linalg.inv(long_run_variance(moments - moments.mean(axis=0), 1))
    expected = np.linalg.inv(slopes @ weight @ slopes.T)[:count, :count] / len(R)
    assert_close(fit.cov_params(), expected, 1e-6)
    assert_close(fit.pricing_moments, moments.mean(axis=0)[:4], 1e-6)
    if "form" in FORMS[name]:
        priced = fit.predict().to_numpy() @ (R + name.startswith("net")) / len(R)
        assert_close(priced - name.startswith("net"), fit.pricing_errors, 1e-6)
    else:
        assert_close(fit.predict(), fit.params.get("Intercept", 0) + fit.betas @ fit.params[-2:])


@pytest.mark.filterwarnings("ignore:The returns look like")
@settings(max_examples=3)
@given(seeds)
def test_units_and_order_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    units, order, rows = rng.lognormal(0, 2, 2), rng.permutation(4), rng.permutation(len(R))
    for name, options in FORMS.items():
        scale, is_sdf = 1 if name.startswith("net") else 0.3, "form" in options
        for method in METHODS:
            plain = fi.GMM(R, F, **options).fit(**method)
            moved = fi.GMM(scale * R[rows][:, order], (F * units)[rows], **options).fit(**method)
            assert_close(moved.params[-2:], plain.params[-2:] * units ** (1 - 2 * is_sdf), 1e-6)
            assert_close(moved.tvalues, plain.tvalues, 1e-6)
            assert moved.j_test().statistic == pytest.approx(plain.j_test().statistic)


@pytest.mark.parametrize("name", ["premium, no rate", "raw"])
@pytest.mark.parametrize("method", ["iterated", "cue"])
def test_without_a_first_step_the_assets_can_be_repackaged(name, method):
    mixed = R @ (np.eye(4) + np.tri(4)) / 3
    ours, theirs = (fi.GMM(own, F, **FORMS[name]).fit(method) for own in (R, mixed))
    assert_close(ours.tidy(), theirs.tidy(), 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_cue_finds_the_least_minimum_for_a_useless_factor(seed):
    noise = np.random.default_rng(seed).normal(0, 0.03, (len(R), 1))
    book, equal = Textbook("raw", R, noise), np.full(len(R), 1 / len(R))
    grid = np.tan(np.linspace(-1.57, 1.57, 300)) / 0.03
    best = min(grid, key=lambda b: book.criterion(np.array([b]), None, equal))
    least = optimize.minimize(book.criterion, [best], (None, equal), "Nelder-Mead").fun
    for name in ("raw", "demeaned"):
        test = fi.GMM(R, noise, **FORMS[name]).fit("cue").j_test()
        assert test.statistic == pytest.approx(len(R) * least, rel=1e-5)


def test_the_search_crosses_an_infinite_premium_and_zero_beta_rate():
    design = Design(240, 10, 1, "rows")
    for seed in (11, 12, 21):
        model = fi.GMM(*design.draw(np.random.default_rng([0, seed])).on(FACTORS["useless"]))
        assert model.fit().converged and model.fit("cue").converged


@pytest.mark.parametrize(
    ("module", "limit", "method"),
    [
        (search, "MAX_STEPS", "two_step"),
        (search, "MAX_STEPS", "cue"),
        (estimators, "MAX_REWEIGHTINGS", "iterated"),
    ],
)
def test_a_failed_search_gives_no_estimate(monkeypatch, module, limit, method):
    monkeypatch.setattr(module, limit, 2)
    with pytest.warns(fi.FactorinfWarning, match="did not converge"):
        fit = pickle.loads(pickle.dumps(fi.GMM(R, F).fit(method)))
    assert not fit.converged and fit.params.isna().all() and fit.last_iterate.notna().all()
    assert "did not converge" in " ".join(str(fit.summary()).split())
    for ask in (fit.j_test, fit.tidy, fit.predict, lambda: fi.table(fit)):
        with pytest.raises(fi.UnavailableError, match="no estimate"):
            ask()


def test_iteration_that_cycles_is_reported(reference):
    model = fi.gmm("returns ~ VWMe + SMB + HML + noise", reference, **FORMS["demeaned"])
    with pytest.warns(fi.FactorinfWarning, match="alternate between two values"):
        assert not model.fit("iterated").converged
    assert "useless factor priced" in model.fit("cue").j_test().notes[-1]
    assert "doubtful" in str(fi.table(model.fit()))


@pytest.mark.parametrize(
    "options",
    [{}, METHODS[1], METHODS[3], {"maxlags": 2, "center": False}, {"kernel": "qs"}],
    ids=str,
)
def test_linearmodels_agrees(options):
    table = fi.GMM(*draw(1, nobs=200, nassets=4, nfactors=1)).fit(**options).crosscheck()
    assert (abs(table.params - table.params_linearmodels) < 1e-3 * table.bse).all()
    assert_close(table.bse, table.bse_linearmodels, 1e-3)
    # Older releases of linearmodels report the J of a CUE fit under its first step's weight.
    if options.get("method") != "cue" or Version(version("linearmodels")) >= Version("7.1"):
        assert table.attrs["j"] == pytest.approx(table.attrs["j_linearmodels"], rel=1e-3)


def test_as_many_assets_as_premia_gives_the_two_pass_fit():
    for method in METHODS:
        ours, theirs = fi.GMM(R[:, :3], F).fit(**method), fi.TwoPass(R[:, :3], F).fit()
        assert_close(ours.tidy(), theirs.tidy(), 1e-6)
    assert "nothing to test" in " ".join(str(ours.summary()).split())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fi.GMM(R[:16], F[:16]), "N = 4 assets and K = 2 factors give 14 moments.*T = 16"),
        (lambda: fi.GMM(R[:25], F[:25]).fit(prewhiten=True), "14 series.*T = 25"),
        (lambda: fi.GMM(R, F, payoff="net"), 'form="sdf"'),
        (lambda: fi.gmm("r ~ f", dict(zip("rf", frames())), rf=0.001), 'form="sdf"'),
        (lambda: fi.GMM(R, F, form="sdf"), "payoff is required"),
        (lambda: fi.GMM(R, F).fit(steps=3), 'method="iterated"'),
        (lambda: fi.GMM(R, F).fit("correct"), "write cov_type='correct'"),
        (lambda: fi.GMM(R, F).fit(cov_type="jw"), "choose from"),
        (lambda: fi.GMM(np.c_[R, F[:, 0]], F).fit(), "is a test asset"),
        (lambda: fi.GMM(R, np.c_[F, np.eye(70)[5]]).fit("cue"), "moments is singular"),
        (lambda: fi.GMM(R, F, **FORMS["raw"]).fit().crosscheck(), "only the premium form"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_what_misses_its_level_says_so(french):
    model = fi.gmm("size_value ~ mkt + hml", french[-240:], form="sdf", payoff="excess")
    for options, words in (
        ({"maxlags": 3}, "too noisy"),
        ({"cov_type": "correct"}, "assume a true model"),
    ):
        for report in (model.fit(**options).summary(), fi.table(model.fit(**options))):
            assert words in " ".join(str(report).split())
    assert "chi-square J test rejects a true model too often" in model.fit().j_test().notes[0]
    assert "chi-square" not in str(model.fit().summary())  # which shows only the F form
    wrong = fi.gmm("size_value ~ mkt", french, form="sdf", payoff="excess").fit("cue")
    assert "distant values" in " ".join(str(wrong.summary()).split())
    assert "88% to 93%" in " ".join(str(wrong.model.fit("iterated").summary()).split())
    short = fi.GMM(*draw(3, nobs=55, nassets=4, nfactors=2, mispricing=0)).fit("cue")
    assert "even for a true model" in " ".join(str(short.summary()).split())


@pytest.mark.parametrize("form", FORMS)
def test_a_summary_computes_the_rank_test_once(form, monkeypatch):
    minimum = Hotelling.minimum
    calls = []

    def counted(hypothesis):
        calls.append(hypothesis)
        return minimum(hypothesis)

    monkeypatch.setattr(Hotelling, "minimum", counted)
    fit = fi.GMM(R, F, **FORMS[form]).fit()
    fit.summary()
    assert len(calls) == 1
    reused = fit._is_identified.test
    direct = fit.rank_test(dist="f")
    assert (reused.statistic, reused.df) == (direct.statistic, direct.df)
