"""What the study of default inference records in one draw.

``strong``, ``sets``, ``tests`` and ``sharpe`` each take a design and return a replication. Its
outcomes are booleans or lengths, with names such as "wald|ols|1|0.005": the method, the model, the
coefficient's position and its true value.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

import factorinf as fi
from benchmarks.simulations.designs import FACTORS
from benchmarks.simulations.populations import FF3
from benchmarks.simulations.running import ALPHA, holds
from factorinf.core.hypotheses.model_comparison import fit_gap
from factorinf.inference.interfaces import estimate_of
from factorinf.inference.pvalues import normal_interval

RIVAL = ("mkt", "mom")
# The useless factor's premium is not identified, so every value of it is as true as these.
USELESS_PREMIA = (0.0, 0.02)

MAIN_MODELS = {
    "ols": fi.TwoPass,
    "gls": partial(fi.TwoPass, weight="gls"),
    "sdf": partial(fi.LinearSDF, payoff="net"),
}


class Truth(NamedTuple):
    coefficients: list
    fit: float  # R2, or the HJ distance
    difference: float  # from the rival's R2, or squared distance


def variants(design):
    """Return a model for every other option that changes a Fieller set."""
    spread = design.population.returns.std(axis=0)
    if design.nassets > design.nobs:
        return {
            "ols, N > T": fi.TwoPass,
            "ols, N > T, no intercept": partial(fi.TwoPass, intercept=False),
            "wls, N > T": partial(fi.TwoPass, weight="wls"),
            "wls, N > T, no intercept": partial(fi.TwoPass, weight="wls", intercept=False),
        }
    known = np.linalg.inv(np.cov(design.population.returns.T))
    return {
        "wls": partial(fi.TwoPass, weight="wls"),
        "known weight": partial(fi.TwoPass, weight=known),
        "ols, no intercept": partial(MAIN_MODELS["ols"], intercept=False),
        "gls, costs": partial(MAIN_MODELS["gls"], costs=np.linspace(0.5, 1.5, design.nassets)),
        "ols, a characteristic": partial(MAIN_MODELS["ols"], characteristics=spread),
        "gls, a characteristic": partial(MAIN_MODELS["gls"], characteristics=spread),
        "ols, simple betas": partial(MAIN_MODELS["ols"], betas="simple"),
        "gls, covariance betas": partial(MAIN_MODELS["gls"], betas="covariance"),
        "SDF": MAIN_MODELS["sdf"],
        "SDF, excess returns": partial(fi.LinearSDF, payoff="excess"),
        "SDF, no constant": partial(MAIN_MODELS["sdf"], intercept=False),
    }


def true_values(model, design, strength):
    """Return, for each coefficient's position, the values that a set must hold."""
    names = FACTORS["strong" if strength == "useless" else strength]
    params = model(*design.population.on(names)).fit().params
    values = [(value,) for value in params]
    if strength == "useless":
        values.insert(list(params.index).index("x3") + 1, USELESS_PREMIA)
    return values


def coefficient_records(label, fit, truths, fieller=True):
    """Return whether each coefficient's Wald interval and Fieller set cover, and their lengths."""
    wald = fit.conf_int().to_numpy().tolist()
    records = {}
    for position, ((low, high), values) in enumerate(zip(wald, truths)):
        for value in values:
            records[f"wald|{label}|{position}|{value}"] = low <= value <= high
    if not fieller:
        return records
    sets = fit.conf_set("fieller")
    for position, (name, values) in enumerate(zip(sets, truths)):
        key = f"{label}|{position}"
        fieller_set = sets[name]
        for value in values:
            records[f"fieller|{key}|{value}"] = value in fieller_set
        records[f"length|fieller|{key}"] = sum(high - low for low, high in fieller_set.intervals)
        low, high = wald[position]
        records[f"length|wald|{key}"] = high - low
    records[f"bounded|{label}"] = sets.is_bounded
    if USELESS_PREMIA in truths:
        records[f"priced|fieller|{label}"] = "x4" in sets.priced
    return records


def interval_records(label, interval, truth):
    records = {}
    for method in ("jackknife", "normal"):
        low, high = interval(method=method)
        records[f"{method}|{label}"] = holds(low, high, truth)
        records[f"length|{method}|{label}"] = high - low
    return records


def difference_interval(a, b, method):
    """Return ``fi.nonnested_test(a, b).conf_int()``, without the checks that triple its time."""
    a, b = estimate_of(a), estimate_of(b)
    if method == "normal":
        return normal_interval(*fit_gap(a.fit, b.fit, a.variance(), False), ALPHA)
    return a.jackknife_against(b, a.long_run).ends(ALPHA)


def strong(design, lags=0):
    """Record every default interval, and the ols and gls Fieller sets."""
    truths = {}
    for label, model in MAIN_MODELS.items():
        fit = model(*design.population.on(FF3)).fit()
        rival = model(*design.population.on(RIVAL)).fit()
        coefficients = true_values(model, design, "strong")
        if label == "sdf":
            difference = fit.hj_distance**2 - rival.hj_distance**2
            truths[label] = Truth(coefficients, fit.hj_distance, difference)
        else:
            truths[label] = Truth(coefficients, fit.rsquared, fit.rsquared - rival.rsquared)

    def draw(rng):
        sample = design.draw(rng)
        records = {}
        for label, model in MAIN_MODELS.items():
            truth = truths[label]
            fit = model(*sample.on(FF3)).fit(maxlags=lags)
            rival = model(*sample.on(RIVAL)).fit(maxlags=lags)
            records |= coefficient_records(label, fit, truth.coefficients, fieller=label != "sdf")
            fit_interval = fit.hj_conf_int if label == "sdf" else fit.r2_conf_int
            records |= interval_records(f"fit|{label}", fit_interval, truth.fit)
            gap_interval = partial(difference_interval, fit, rival)
            records |= interval_records(f"gap|{label}", gap_interval, truth.difference)
        return records

    return draw


def sets(design, strength, lags=0, extended=False):
    """Record Fieller sets and Wald intervals, and the verdicts on a useless factor."""
    models = (
        variants(design) if extended else {label: MAIN_MODELS[label] for label in ("ols", "gls")}
    )
    truths = {label: true_values(model, design, strength) for label, model in models.items()}

    def draw(rng):
        data = design.draw(rng).on(FACTORS[strength])
        records = {}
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
    """Record the asymptotic and the F form of each test, under its null."""

    def draw(rng):
        sample = design.draw(rng)
        fits = {
            label: model(*sample.on(FF3)).fit(maxlags=lags) for label, model in MAIN_MODELS.items()
        }
        records = {}
        for label, fit in fits.items():
            test = fit.hj_test(dist="f") if label == "sdf" else fit.r2_test(dist="f")
            records[f"f|{label}"] = test.pvalue <= ALPHA
            if label != "ols":
                records[f"chi2|{label}"] = fi.chi2mix_sf(test.statistic, test.weights) <= ALPHA
        if not lags:
            useless = fi.TwoPass(*sample.on(FACTORS["useless"])).fit()
            for dist in ("chi2", "f"):
                records[f"{dist}|rank"] = useless.rank_test(dist=dist).pvalue <= ALPHA
        return records

    return draw


def sharpe(design):
    """Record the interval for a difference of squared Sharpe ratios."""

    def compared(sample, **options):
        first, second = (sample.on(names)[1] for names in (FF3, RIVAL))
        return fi.sharpe_test(first, second, method="normal", **options)

    truth = compared(design.population, bias_adjust=False).difference
    return lambda rng: interval_records("gap|sharpe", compared(design.draw(rng)).conf_int, truth)
