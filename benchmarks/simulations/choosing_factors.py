"""Do the selections drop noise and keep real factors, and does a scan's p-value hold its level?

The studies are of ``tradable_premia(penalty="noise")``, of ``double_selection(screen=True)``, of a
useless new factor after that screen, of what the screen costs when a weak control matters, and of
the ``pvalue`` column of ``scan``.

    python -m benchmarks.simulations.choosing_factors [STUDY ...]
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import factorinf as fi
from benchmarks.reporting import percent, write_table
from benchmarks.simulations.designs import NAMES, PERSISTENCE, Design
from benchmarks.simulations.populations import FF3, pair_sample
from benchmarks.simulations.running import ALPHA, averages, covers
from factorinf.inference.interfaces import column_of

MAX_NOISE_KEPT = 0.08
MIN_STRONG_KEPT = 0.85  # a target only at LONG_SAMPLE periods
MIN_COVERAGE = 0.90
MAX_REJECTED = 0.08
LONG_SAMPLE = 720

REAL = (*FF3, "mom")
NOISE_SCALE = 0.03
BURN_IN = 50  # periods that are dropped, so that an AR(1) forgets its start
# The rows that each kind of noise is drawn beside. Persistence does harm only if the returns are
# dependent too, as they are in blocks of real months.
ROWS_OF_NOISE = {"normal": "rows", "t(5)": "rows", "persistent": "blocks", "volatile": "rows"}
COVERAGE_HEADER = ["covers, plain", "covers, screened", "ratio of errors"]


def draw_noise(kind, returns, count, rng):
    """Return series that are uncorrelated with the returns, T x ``count``."""
    shape = len(returns), count
    if kind == "t(5)":
        noise = rng.standard_t(5, shape)
    elif kind == "persistent":
        shocks = rng.standard_normal((len(returns) + BURN_IN, count))
        noise = lfilter([1], [1, -PERSISTENCE], shocks, axis=0)[BURN_IN:]
    elif kind == "volatile":  # its variance is the cross-sectional spread of that month's returns
        noise = rng.standard_normal(shape) * np.sqrt(returns.std(axis=1))[:, None]
    else:
        noise = rng.standard_normal(shape)
    return pd.DataFrame(NOISE_SCALE * noise / noise.std()).add_prefix("z")


def named(sample, names):
    return pd.DataFrame(sample.on(names)[1], columns=list(names))


def strong_kept(rate, nobs):
    return percent(rate, low=MIN_STRONG_KEPT if nobs == LONG_SAMPLE else 0.0)


def noise_penalty(nobs, kind):
    """Record what the penalty keeps of four real factors, a weak one and five of noise."""
    design = Design(nobs, 25, 1.0, ROWS_OF_NOISE[kind])

    def replication(rng):
        sample = design.draw(rng)
        noise = draw_noise(kind, sample.returns, 5, rng)
        factors = named(sample, (*REAL, "weak")).join(noise)
        data = {"r": pd.DataFrame(sample.returns), "f": factors}
        kept = fi.tradable_premia("r ~ f", data, penalty="noise", seed=rng).params != 0
        alone = fi.tradable_premia("r ~ f", {**data, "f": noise}, penalty="noise", seed=rng)
        return {
            "noise": kept[noise.columns].any(),
            "noise alone": bool(alone.selected),
            **kept[[*REAL, "weak"]],
        }

    return replication


def penalty_study(draws=500):
    cells = [(240, "normal"), *product([LONG_SAMPLE], ROWS_OF_NOISE)]
    rows = []
    for nobs, kind in cells:
        rates = averages(noise_penalty(nobs, kind), draws)
        noise = [percent(rates[name], high=MAX_NOISE_KEPT) for name in ("noise", "noise alone")]
        real = [strong_kept(rates[name], nobs) for name in REAL]
        rows.append([kind, nobs, *noise, *real, percent(rates["weak"])])
    header = ["Noise", "T", "any noise", "any noise, fitted alone", *REAL, "weak"]
    write_table("size_noise_penalty", header, rows)


def with_and_without_screen(returns, new, controls, price, rng):
    """Return the screened fit, and a record of how it and the plain one estimate the price."""
    data = {"returns": pd.DataFrame(returns), "new": pd.Series(new)}
    seed = int(rng.integers(2**32))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.FactorinfWarning)
        plain = fi.double_selection("returns ~ new", data, controls, seed)
        screened = fi.double_selection("returns ~ new", data, controls, seed, screen=True)
    is_noise = controls.columns.str.startswith("z")
    record = {}
    for name, fit in (("plain", plain), ("screened", screened)):
        record[f"{name}: noise"] = controls.columns[is_noise].isin(fit.selected).any()
        record[f"{name}: covers"] = covers(fit, price)
        record[f"{name}: error"] = fit.bse.item()
        record[f"{name}: bias"] = fit.params.item() - price
        record[f"{name}: finds"] = fit.pvalues.item() <= ALPHA
    return screened, record


def screened_selection(nobs, nassets, kind, new):
    """Record the selection of three real controls and ten of noise, for one new factor."""
    design = Design(nobs, nassets, 1.0, ROWS_OF_NOISE[kind])
    whole = fi.TwoPass(*design.population.on(REAL), betas="covariance").fit()
    price = whole.params.iloc[-1] if new == "mom" else 0.0

    def replication(rng):
        sample = design.draw(rng)
        controls = named(sample, FF3).join(draw_noise(kind, sample.returns, 10, rng))
        factor = sample.factors[:, NAMES.index(new)]
        fit, record = with_and_without_screen(sample.returns, factor, controls, price, rng)
        record |= {f"passes: {name}": name not in fit.screened_out for name in FF3}
        return record | {f"selected: {name}": name in fit.selected for name in FF3}

    return replication


def screen_study(draws=300):
    cells = [
        (360, 25, "normal", "mom"),
        (LONG_SAMPLE, 25, "normal", "mom"),
        (LONG_SAMPLE, 100, "normal", "mom"),
        (LONG_SAMPLE, 25, "normal", "useless"),
        (LONG_SAMPLE, 25, "persistent", "mom"),
        (LONG_SAMPLE, 25, "volatile", "mom"),
    ]
    kept_rows = []
    coverage_rows = []
    for nobs, nassets, kind, new in cells:
        rates = averages(screened_selection(nobs, nassets, kind, new), draws)
        cell = [new, kind, nobs, nassets]
        kept_rows.append(
            [
                *cell,
                percent(rates["plain: noise"]),
                percent(rates["screened: noise"], high=MAX_NOISE_KEPT),
                " / ".join(strong_kept(rates[f"passes: {name}"], nobs) for name in FF3),
                " / ".join(strong_kept(rates[f"selected: {name}"], nobs) for name in FF3),
            ]
        )
        coverage_rows.append(
            [
                *cell,
                *coverage_cells(rates),
                percent(rates["plain: finds"]),
                percent(rates["screened: finds"]),
            ]
        )
    stub = ["New factor", "Noise", "T", "N"]
    kept_header = ["any noise, plain", "any noise, screened", "real pass", "real selected"]
    write_table("size_screen_kept", [*stub, *kept_header], kept_rows)
    finds_header = ["rejects 0, plain", "rejects 0, screened"]
    write_table("size_screen_coverage", [*stub, *COVERAGE_HEADER, *finds_header], coverage_rows)


def useless_new_factor():
    """Record whether a useless new factor's poor coverage is the selection's, and what mends it."""
    design = Design(LONG_SAMPLE, 25, 1.0, "rows")

    def replication(rng):
        sample = design.draw(rng)
        controls = named(sample, FF3).join(draw_noise("normal", sample.returns, 10, rng))
        data = {"returns": pd.DataFrame(sample.returns), **named(sample, ["useless"])}
        fit = fi.double_selection("returns ~ useless", data, controls, rng, screen=True)
        unselected = fi.TwoPass(*sample.on((*FF3, "useless")), betas="covariance").fit()
        return {
            "screened double selection covers": covers(fit, 0.0),
            "a two-pass regression with the real controls covers": covers(unselected, 0.0),
            "the Fieller set of the screened refit covers": (
                0.0 in fit.refit.conf_set("fieller")["useless"]
            ),
            "the screened fit doubts its identification": bool(column_of(fit).doubts()),
        }

    return replication


def useless_study(draws=300):
    rates = averages(useless_new_factor(), draws)
    rows = [[outcome, percent(rate, low=MIN_COVERAGE)] for outcome, rate in rates.items()]
    write_table("size_screen_useless", ["A useless new factor, T = 720, N = 25", "Rate"], rows)


def coverage_cells(rates):
    """Return both fits' coverage, and the screened mean standard error over the plain one."""
    return [
        percent(rates["plain: covers"], low=MIN_COVERAGE),
        percent(rates["screened: covers"], low=MIN_COVERAGE),
        f"{rates['screened: error'] / rates['plain: error']:.2f}",
    ]


def weak_control(correlation, nassets=100):
    """Record the price of a factor that adds nothing, once a noisy control is allowed for.

    Of three independent factors, the market and a hidden one are priced. The new one is not, but
    its betas have a correlation of 0.7 with the hidden one's. The control has ``correlation`` with
    the hidden factor, so in the population it does that factor's whole job.
    """
    market, hidden, unrelated = np.random.default_rng(0).normal(0, 0.5, (3, nassets))
    betas = np.array([1 + market, hidden, 0.7 * hidden + np.sqrt(1 - 0.7**2) * unrelated])

    def replication(rng):
        factors = rng.normal([0.006, 0.006, 0.0], NOISE_SCALE, (LONG_SAMPLE, 3))
        returns = factors @ betas + rng.normal(0, NOISE_SCALE, (LONG_SAMPLE, nassets))
        error = np.sqrt(1 - correlation**2) * rng.normal(0, NOISE_SCALE, LONG_SAMPLE)
        controls = draw_noise("normal", returns, 10, rng)
        controls = controls.assign(market=factors[:, 0], weak=correlation * factors[:, 1] + error)
        fit, record = with_and_without_screen(returns, factors[:, 2], controls, 0.0, rng)
        return record | {"passes": "weak" not in fit.screened_out}

    return replication


def cost_study(draws=200):
    rows = []
    for correlation in (0.1, 0.2, 0.3, 0.5):
        rates = averages(weak_control(correlation), draws)
        biases = [f"{rates[f'{name}: bias']:.2f}" for name in ("plain", "screened")]
        rows.append([correlation, percent(rates["passes"]), *coverage_cells(rates), *biases])
    header = ["Correlation", "control passes", *COVERAGE_HEADER, "bias, plain", "bias, screened"]
    write_table("size_screen_cost", header, rows)


SCAN_OPTIONS = {"R2 ols": {}, "R2 gls": {"weight": "gls"}, "HJ": {"payoff": "net"}}


def scan_of_rows(case, measure, nobs, nuseless):
    """Record whether a scan rules out the market alone, among smb, hml and useless candidates."""
    returns, factors = pair_sample(case, measure, 25)
    returns, factors = returns.to_numpy(), factors[list(FF3)].to_numpy()

    def replication(rng):
        rows = rng.integers(len(returns), size=nobs)
        useless = rng.normal(0, NOISE_SCALE, (nobs, nuseless))
        data = {"r": returns[rows], "mkt": factors[rows, 0]}
        data["others"] = np.hstack([factors[rows, 1:], useless])
        ranking = fi.scan("r ~ mkt + others", data, "mkt", max_factors=1, **SCAN_OPTIONS[measure])
        return {"rejects": ranking["pvalue"].item() <= ALPHA}

    return replication


def scan_study(draws=300):
    rows = []
    for nobs, nuseless in product((240, LONG_SAMPLE), (0, 2, 10)):
        row = [nobs, nuseless]
        for case, highest in (("nested", MAX_REJECTED), ("nested, unequal", 1.0)):
            for measure in SCAN_OPTIONS:
                rates = averages(scan_of_rows(case, measure, nobs, nuseless), draws)
                row.append(percent(rates["rejects"], high=highest))
        rows.append(row)
    columns = [f"{rate}: {measure}" for rate in ("size", "power") for measure in SCAN_OPTIONS]
    write_table("size_scan", ["T", "Useless candidates", *columns], rows)


STUDIES = {
    "penalty": penalty_study,
    "screen": screen_study,
    "useless": useless_study,
    "cost": cost_study,
    "scan": scan_study,
}


def main(names=()):
    for name in names or STUDIES:
        STUDIES[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
