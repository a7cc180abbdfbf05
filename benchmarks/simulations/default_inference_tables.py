"""The tables of the study of default inference. An entry for several cells is their worst."""

import numpy as np
import pandas as pd

from benchmarks.reporting import TABLES, percent, write_table
from benchmarks.simulations.running import DATA_LABELS

INTERVALS = {
    "R2, ols": "fit|ols",
    "R2, gls": "fit|gls",
    "HJ distance": "fit|sdf",
    "Difference, ols": "gap|ols",
    "Difference, gls": "gap|gls",
    "Difference, HJ": "gap|sdf",
}
TESTS = {"R2 = 1, gls": "gls", "HJ = 0": "sdf", "Rank": "rank"}
# The targets that docs/size.md states, for 95% intervals and 5% tests.
INTERVAL_TARGET = 0.91
FIELLER_TARGET = 0.93
NOISE_PRICED_TARGET = 0.08
SIZE_TARGET = (0.03, 0.07)


def figures(cells, prefix):
    """Return every figure of these cells whose name starts with the prefix."""
    values = cells.loc[:, cells.columns.str.startswith(prefix)].to_numpy().ravel()
    return values[~np.isnan(values)]


def lowest(cells, prefix, target=0.0):
    return percent(figures(cells, prefix).min(), target)


def highest(cells, prefix, target=1.0):
    values = figures(cells, prefix)
    return percent(values.max(), 0, target) if len(values) else ""


def span(cells, prefix):
    values = 100 * figures(cells, prefix)
    return f"{values.min():.0f}-{values.max():.0f}"


def inversion_span(weight):
    """Return the range of the default R2 interval's coverage, from the study in r2_interval."""
    cells = pd.read_csv(TABLES / "size_r2_cells.csv")
    chosen = cells[(cells.part == "main") & (cells.model == "FF3") & (cells.estimator == weight)]
    return span(chosen, "inversion")


def overview(main, tests):
    strong = main[main.factors == "strong"]
    not_strong = main[main.factors != "strong"]
    useless = main[main.factors == "useless"]

    def coverage(cells, prefix):
        return f"covers {span(cells, prefix)}"

    rows = [
        ["A premium, with strong factors", "`conf_int()`", coverage(strong, "wald|"), "the same"],
        [
            "A premium, with a weak or useless factor",
            '`conf_set("fieller")`',
            coverage(not_strong, "fieller|"),
            coverage(not_strong, "wald|"),
        ],
    ]
    for weight in ("ols", "gls"):
        normal = coverage(strong, f"normal|fit|{weight}")
        rows.append(
            [f"R2, {weight}", "`r2_conf_int()`", f"covers {inversion_span(weight)}", normal]
        )
    rows += [
        [
            "The HJ distance",
            "`hj_conf_int()`",
            coverage(strong, "jackknife|fit|sdf"),
            coverage(strong, "normal|fit|sdf"),
        ],
        [
            "A difference in fit",
            "`compare(a, b).conf_int()`",
            coverage(strong, "jackknife|gap|"),
            coverage(strong, "normal|gap|"),
        ],
        [
            "Is the model true? Is it identified?",
            '`dist="f"`',
            f"rejects {span(tests, 'f|')}",
            f"rejects {span(tests, 'chi2|')}",
        ],
        [
            "Is a factor priced?",
            "`conf_set(...).priced`",
            f"names noise {span(useless, 'priced|')}",
            f"names noise {span(useless, 'starred|')}",
        ],
    ]
    write_table("size_overview", ["For", "Use", "Which, in %", "The papers' way"], rows)


def both_ways(cells, key, target):
    """Return the lowest coverage as "jackknife / normal"."""
    return f"{lowest(cells, f'jackknife|{key}', target)} / {lowest(cells, f'normal|{key}')}"


def intervals(strong):
    rows = [
        [
            *(f"{key:g}" for key in keys),
            *(lowest(cells, f"wald|{model}", INTERVAL_TARGET) for model in ("ols", "gls", "sdf")),
            *(both_ways(cells, key, INTERVAL_TARGET) for key in INTERVALS.values()),
        ]
        for keys, cells in strong.groupby(["nobs", "nassets", "share"], sort=False)
    ]
    header = ["T", "N", "Alphas", "Premia, ols", "Premia, gls", "SDF", *INTERVALS]
    write_table("size_coverage", header, rows)


def fieller(main):
    rows = []
    for keys, cells in main.groupby(["factors", "nobs", "nassets"]):
        row = list(keys)
        for weight in ("ols", "gls"):
            fieller_rate = lowest(cells, f"fieller|{weight}", FIELLER_TARGET)
            wald_rate = lowest(cells, f"wald|{weight}")
            row.append(f"{fieller_rate} / {wald_rate}")
        row.append(span(cells, "bounded|"))
        row.append(highest(cells, "priced|fieller", NOISE_PRICED_TARGET))
        row.append(highest(cells, "priced|hotelling", NOISE_PRICED_TARGET))
        row.append(highest(cells, "starred|"))
        rows.append(row)
    verdicts = ["Priced, Fieller", "Priced, Hotelling", "Starred, Hotelling"]
    write_table("size_fieller", ["Factors", "T", "N", "ols", "gls", "Bounded", *verdicts], rows)


def extensions(extended):
    names = (name.split("|") for name in extended.dropna(axis=1, how="all"))
    rows = [
        [
            label,
            *(
                lowest(cells, f"fieller|{label}|", FIELLER_TARGET)
                for _, cells in extended.groupby("factors", sort=False)
            ),
            percent(extended[f"bounded|{label}"].max()),
            percent(extended[f"priced|fieller|{label}"].max(), 0, NOISE_PRICED_TARGET),
        ]
        for label in dict.fromkeys(name[1] for name in names if name[0] == "fieller")
    ]
    write_table(
        "size_extensions",
        ["Model", "Strong", "Weak", "Useless", "Bounded, at most", "Noise priced"],
        rows,
    )


def length_ratio(cells, method, baseline):
    """Return the largest ratio of a method's median length to the baseline's."""
    ratio = (figures(cells, f"length|{method}") / figures(cells, f"length|{baseline}")).max()
    return "unbounded" if np.isinf(ratio) else f"{ratio:.2f}"


def lengths(frame):
    rows = [
        [
            *map(str, size),
            *(length_ratio(cells, f"fieller|{model}", f"wald|{model}") for model in ("ols", "gls")),
            *(
                length_ratio(cells, f"jackknife|{key}", f"normal|{key}")
                for key in INTERVALS.values()
            ),
        ]
        for size, cells in frame.groupby(["nobs", "nassets"])
    ]
    write_table("size_lengths", ["T", "N", "Fieller, ols", "Fieller, gls", *INTERVALS], rows)


def test_entries(cell, low, high):
    """Return the rejection rate of each test, as "F form / chi-square form" if it has both."""
    entries = [percent(cell["f|ols"], low, high)]
    for key in TESTS.values():
        f_rate = cell[f"f|{key}"]
        chi2_rate = cell[f"chi2|{key}"]
        if np.isnan(f_rate):
            entries.append("")
        else:
            entries.append(f"{percent(f_rate, low, high)} / {percent(chi2_rate)}")
    return entries


def finite_sample(tests):
    rows = [
        [
            cell.nobs,
            cell.nassets,
            DATA_LABELS[cell.errors],
            cell.lags,
            *test_entries(cell, *SIZE_TARGET),
        ]
        for _, cell in tests.iterrows()
    ]
    write_table("size_f_forms", ["T", "N", "Data", "Lags", "R2 = 1, ols", *TESTS], rows)


def stress(frame):
    columns = {}
    for (errors, lags), cells in frame.groupby(["errors", "lags"]):
        strong = cells[cells.factors == "strong"]
        test = cells[cells.part == "tests"].iloc[0]
        column = {"Premia and SDF coefficients": lowest(strong, "wald|")}
        column |= {label: both_ways(strong, key, 0) for label, key in INTERVALS.items()}
        column |= {
            "Fieller sets": lowest(cells, "fieller|"),
            "Noise priced": highest(cells, "priced|"),
        }
        column |= dict(zip(["R2 = 1, ols", *TESTS], test_entries(test, 0, 1)))
        heading = DATA_LABELS[errors]
        if lags:
            heading += f", {lags} lags"
        columns[heading] = column
    rows = [[label, *entries] for label, entries in pd.DataFrame(columns).iterrows()]
    write_table("size_stress", ["", *columns], rows)


def write_tables(frame):
    is_stress = frame.errors.isin(["blocks", "garch"])
    main = frame[(frame.part == "main") & ~is_stress]
    tests = frame[(frame.part == "tests") & ~is_stress]
    strong = main[main.factors == "strong"]
    overview(main, tests[tests.lags == 0])
    intervals(strong)
    fieller(main)
    extensions(frame[frame.part == "extended"])
    lengths(frame[(frame.part == "long") | frame.index.isin(strong.index[strong.share == 1])])
    finite_sample(tests)
    stress(frame[is_stress])
    rows = [
        [nobs, both_ways(cells, "gap|sharpe", INTERVAL_TARGET)]
        for nobs, cells in frame[frame.part == "sharpe"].groupby("nobs")
    ]
    write_table("size_sharpe", ["T", "Difference of squared Sharpe ratios"], rows)
