"""What the size study records in one draw. Each function takes a design, and returns a function of
a random generator whose result maps names to booleans or lengths.
"""

from functools import partial

import numpy as np

import factorinf as fi
from benchmarks.simulations.designs import FACTORS
from benchmarks.simulations.populations import FF3
from factorinf.core.hypotheses.model_comparison import fit_gap
from factorinf.inference.interfaces import estimate_of
from factorinf.inference.pvalues import normal_interval

RIVAL = ("mkt", "mom")
# The useless factor's premium is not identified, so every value of it is as true as these.
USELESS_PREMIA = (0.0, 0.02)

MAIN = {
    "ols": fi.TwoPass,
    "gls": partial(fi.TwoPass, weight="gls"),
    "sdf": partial(fi.LinearSDF, payoff="net"),
}


def variants(design):
    """Every other option that changes a Fieller set."""
    spread = design.population.returns.std(axis=0)
    if design.nassets > design.nobs:
        return {
            f"{weight}, N > T{words}": partial(fi.TwoPass, weight=weight, intercept=not words)
            for weight in ("ols", "wls")
            for words in ("", ", no intercept")
        }
    known = np.linalg.inv(np.cov(design.population.returns.T))
    return {
        "wls": partial(fi.TwoPass, weight="wls"),
        "known weight": partial(fi.TwoPass, weight=known),
        "ols, no intercept": partial(MAIN["ols"], intercept=False),
        "gls, costs": partial(MAIN["gls"], costs=np.linspace(0.5, 1.5, design.nassets)),
        "ols, a characteristic": partial(MAIN["ols"], characteristics=spread),
        "gls, a characteristic": partial(MAIN["gls"], characteristics=spread),
        "ols, simple betas": partial(MAIN["ols"], betas="simple"),
        "gls, covariance betas": partial(MAIN["gls"], betas="covariance"),
        "SDF": MAIN["sdf"],
        "SDF, excess returns": partial(fi.LinearSDF, payoff="excess"),
        "SDF, no constant": partial(MAIN["sdf"], intercept=False),
    }


def true_values(model, design, strength):
    """For each coefficient's position, the values that a set must hold."""
    names = FACTORS["strong" if strength == "useless" else strength]
    params = model(*design.population.on(names)).fit().params
    values = [(value,) for value in params]
    if strength == "useless":
        values.insert(list(params.index).index("x3") + 1, USELESS_PREMIA)
    return values


def coefficient_records(label, fit, truths, fieller=True):
    wald, records = fit.conf_int().to_numpy().tolist(), {}
    sets = fit.conf_set("fieller") if fieller else ()
    for i, ((low, high), values) in enumerate(zip(wald, truths)):
        records |= {f"wald|{label}|{i}|{x}": low <= x <= high for x in values}
    for i, (name, values) in enumerate(zip(sets, truths)):
        own = sets[name]
        records |= {f"fieller|{label}|{i}|{x}": x in own for x in values}
        records[f"length|fieller|{label}|{i}"] = sum(high - low for low, high in own.intervals)
        records[f"length|wald|{label}|{i}"] = wald[i][1] - wald[i][0]
    if fieller:
        records[f"bounded|{label}"] = sets.is_bounded
        if USELESS_PREMIA in truths:
            records[f"priced|fieller|{label}"] = "x4" in sets.priced
    return records


def interval_records(label, interval, truth):
    records = {}
    for method in ("jackknife", "normal"):
        low, high = interval(method=method)
        records[f"{method}|{label}"] = low - 1e-9 <= truth <= high + 1e-9
        records[f"length|{method}|{label}"] = high - low
    return records


def difference(a, b, method):
    """``fi.nonnested_test(a, b).conf_int()``, without the checks that triple its time."""
    a, b = estimate_of(a), estimate_of(b)
    if method == "normal":
        return normal_interval(*fit_gap(a.fit, b.fit, a.variance(), False), 0.05)
    return a.jackknife_against(b, a.long_run).ends(0.05)


def strong(design, lags=0):
    """Every default interval, and the ols and gls Fieller sets."""
    truths = {}
    for label, model in MAIN.items():
        ours, theirs = (model(*design.population.on(names)).fit() for names in (FF3, RIVAL))
        measure = ours.hj_distance if label == "sdf" else ours.rsquared
        gap = (
            ours.hj_distance**2 - theirs.hj_distance**2
            if label == "sdf"
            else measure - theirs.rsquared
        )
        truths[label] = true_values(model, design, "strong"), measure, gap

    def draw(rng):
        sample, records = design.draw(rng), {}
        for label, model in MAIN.items():
            params, measure, gap = truths[label]
            ours, theirs = (model(*sample.on(own)).fit(maxlags=lags) for own in (FF3, RIVAL))
            records |= coefficient_records(label, ours, params, fieller=label != "sdf")
            interval = ours.hj_conf_int if label == "sdf" else ours.r2_conf_int
            records |= interval_records(f"fit|{label}", interval, measure)
            records |= interval_records(f"gap|{label}", partial(difference, ours, theirs), gap)
        return records

    return draw


def sets(design, strength, lags=0, extended=False):
    """Fieller sets and Wald intervals, and the verdicts on a useless factor."""
    models = variants(design) if extended else {label: MAIN[label] for label in ("ols", "gls")}
    truths = {label: true_values(model, design, strength) for label, model in models.items()}

    def draw(rng):
        data, records = design.draw(rng).on(FACTORS[strength]), {}
        for label, model in models.items():
            fit = model(*data).fit(maxlags=lags)
            records |= coefficient_records(label, fit, truths[label])
        if strength == "useless" and not extended:
            joint = fit.conf_set()
            records["priced|hotelling"] = "x4" in joint.priced
            records["starred|hotelling"] = "x4" in joint.excludes_zero
        return records

    return draw


def tests(design, lags=0):
    """The asymptotic and the F form of each test, under its null."""

    def draw(rng):
        sample = design.draw(rng)
        fits = {label: model(*sample.on(FF3)).fit(maxlags=lags) for label, model in MAIN.items()}
        records = {}
        for label, fit in fits.items():
            test = (fit.hj_test if label == "sdf" else fit.r2_test)(dist="f")
            records[f"f|{label}"] = test.pvalue <= 0.05
            if label != "ols":
                records[f"chi2|{label}"] = fi.chi2mix_sf(test.statistic, test.weights) <= 0.05
        if not lags:
            test = fi.TwoPass(*sample.on(FACTORS["useless"])).fit().rank_test
            records |= {f"{own}|rank": test(dist=own).pvalue <= 0.05 for own in ("chi2", "f")}
        return records

    return draw


def sharpe(design):
    """The interval for a difference of squared Sharpe ratios."""

    def compared(sample, **options):
        first, second = (sample.on(names)[1] for names in (FF3, RIVAL))
        return fi.sharpe_test(first, second, method="normal", **options)

    truth = compared(design.population, bias_adjust=False).difference
    return lambda rng: interval_records("gap|sharpe", compared(design.draw(rng)).conf_int, truth)
