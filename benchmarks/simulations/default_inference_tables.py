"""The size study's tables, from its cells. An entry for several cells is their worst."""

import numpy as np
import pandas as pd

from benchmarks.reporting import DATA, TABLES, percent, write_table

INTERVALS = {
    "R2, ols": "fit|ols",
    "R2, gls": "fit|gls",
    "HJ distance": "fit|sdf",
    "Difference, ols": "gap|ols",
    "Difference, gls": "gap|gls",
    "Difference, HJ": "gap|sdf",
}
TESTS = {"R2 = 1, gls": "gls", "HJ = 0": "sdf", "Rank": "rank"}


def rates(cells, start):
    """Every figure of these cells whose name starts so."""
    values = cells.loc[:, cells.columns.str.startswith(start)].to_numpy().ravel()
    return values[~np.isnan(values)]


def least(cells, start, target=0.0):
    return percent(rates(cells, start).min(), target)


def most(cells, start, target=1.0):
    values = rates(cells, start)
    return percent(values.max(), 0, target) if len(values) else ""


def span(cells, *starts):
    values = 100 * np.concatenate([rates(cells, start) for start in starts])
    return f"{values.min():.0f}-{values.max():.0f}"


def inversion_span(weight):
    """The range of the default R2 interval's coverage, in the same designs, from its own study."""
    cells = pd.read_csv(TABLES / "size_r2_cells.csv")
    chosen = cells[(cells.part == "main") & (cells.model == "FF3") & (cells.estimator == weight)]
    return span(chosen, "inversion")


def overview(main, tests):
    strong, useless = (main[main.factors == own] for own in ("strong", "useless"))
    others, chi2, f = main[main.factors != "strong"], "chi2|", "f|"
    rows = [
        ["A premium, with strong factors", "`conf_int()`", span(strong, "wald|"), "the same"],
        [
            "A premium, with a weak or useless factor",
            '`conf_set("fieller")`',
            span(others, "fieller|"),
            span(others, "wald|"),
        ],
        *(
            [
                f"R2, {weight}",
                "`r2_conf_int()`",
                inversion_span(weight),
                span(strong, f"normal|fit|{weight}"),
            ]
            for weight in ("ols", "gls")
        ),
        *(
            [label, call, span(strong, f"jackknife|{key}"), span(strong, f"normal|{key}")]
            for label, call, key in (
                ("The HJ distance", "`hj_conf_int()`", "fit|sdf"),
                ("A difference in fit", "`compare(a, b).conf_int()`", "gap|"),
            )
        ),
    ]
    rows = [[*row[:2], *(f"covers {x}" if x[0].isdigit() else x for x in row[2:])] for row in rows]
    rows.append(
        [
            "Is the model true? Is it identified?",
            '`dist="f"`',
            f"rejects {span(tests, f)}",
            f"rejects {span(tests, chi2)}",
        ]
    )
    noise = (f"names noise {span(useless, own)}" for own in ("priced|", "starred|"))
    rows.append(["Is a factor priced?", "`conf_set(...).priced`", *noise])
    write_table("size_overview", ["For", "Use", "Which, in %", "The papers' way"], rows)


def both_ways(cells, key, target):
    return f"{least(cells, f'jackknife|{key}', target)} / {least(cells, f'normal|{key}')}"


def intervals(strong):
    rows = [
        [
            *(f"{key:g}" for key in keys),
            *(least(cells, f"wald|{model}", 0.91) for model in ("ols", "gls", "sdf")),
            *(both_ways(cells, key, 0.91) for key in INTERVALS.values()),
        ]
        for keys, cells in strong.groupby(["nobs", "nassets", "share"], sort=False)
    ]
    header = ["T", "N", "Alphas", "Premia, ols", "Premia, gls", "SDF", *INTERVALS]
    write_table("size_coverage", header, rows)


def fieller(main):
    rows = [
        [
            *keys,
            *(
                f"{least(cells, f'fieller|{own}', 0.93)} / {least(cells, f'wald|{own}')}"
                for own in ("ols", "gls")
            ),
            span(cells, "bounded|"),
            *(most(cells, f"priced|{own}", 0.08) for own in ("fieller", "hotelling")),
            most(cells, "starred|"),
        ]
        for keys, cells in main.groupby(["factors", "nobs", "nassets"])
    ]
    verdicts = ["Priced, Fieller", "Priced, Hotelling", "Starred, Hotelling"]
    write_table("size_fieller", ["Factors", "T", "N", "ols", "gls", "Bounded", *verdicts], rows)


def extensions(extended):
    names = (name.split("|") for name in extended.dropna(axis=1, how="all"))
    rows = [
        [
            label,
            *(
                least(cells, f"fieller|{label}|", 0.93)
                for _, cells in extended.groupby("factors", sort=False)
            ),
            percent(extended[f"bounded|{label}"].max()),
            percent(extended[f"priced|fieller|{label}"].max(), 0, 0.08),
        ]
        for label in dict.fromkeys(name[1] for name in names if name[0] == "fieller")
    ]
    write_table(
        "size_extensions",
        ["Model", "Strong", "Weak", "Useless", "Bounded, at most", "Noise priced"],
        rows,
    )


def lengths(cells):
    def ratio(own, ours, theirs):
        return f"{(rates(own, f'length|{ours}') / rates(own, f'length|{theirs}')).max():.2f}"

    rows = [
        [
            *keys,
            *(ratio(own, f"fieller|{model}", f"wald|{model}") for model in ("ols", "gls")),
            *(ratio(own, f"jackknife|{key}", f"normal|{key}") for key in INTERVALS.values()),
        ]
        for keys, own in cells.groupby(["nobs", "nassets"])
    ]
    rows = [[cell.replace("inf", "unbounded") for cell in map(str, row)] for row in rows]
    write_table("size_lengths", ["T", "N", "Fieller, ols", "Fieller, gls", *INTERVALS], rows)


def forms(cell, low, high):
    entries = [percent(cell["f|ols"], low, high)]
    for key in TESTS.values():
        ours, theirs = cell[f"f|{key}"], cell[f"chi2|{key}"]
        entries.append("" if np.isnan(ours) else f"{percent(ours, low, high)} / {percent(theirs)}")
    return entries


def finite_sample(tests):
    rows = [
        [cell.nobs, cell.nassets, DATA[cell.errors], cell.lags, *forms(cell, 0.03, 0.07)]
        for _, cell in tests.iterrows()
    ]
    write_table("size_f_forms", ["T", "N", "Data", "Lags", "R2 = 1, ols", *TESTS], rows)


def stress(frame):
    columns = {}
    for (errors, lags), cells in frame.groupby(["errors", "lags"]):
        strong, test = cells[cells.factors == "strong"], cells[cells.part == "tests"].iloc[0]
        column = {"Premia and SDF coefficients": least(strong, "wald|")}
        column |= {label: both_ways(strong, key, 0) for label, key in INTERVALS.items()}
        column |= {"Fieller sets": least(cells, "fieller|"), "Noise priced": most(cells, "priced|")}
        column |= dict(zip(["R2 = 1, ols", *TESTS], forms(test, 0, 1)))
        columns[DATA[errors] + f", {lags} lags" * bool(lags)] = column
    rows = [[label, *(own[label] for own in columns.values())] for label in column]
    write_table("size_stress", ["", *columns], rows)


def write(frame):
    is_stress = frame.errors.isin(["blocks", "garch"])
    main, tests = (frame[(frame.part == part) & ~is_stress] for part in ("main", "tests"))
    strong = main[main.factors == "strong"]
    overview(main, tests[tests.lags == 0])
    intervals(strong)
    fieller(main)
    extensions(frame[frame.part == "extended"])
    lengths(frame[(frame.part == "long") | frame.index.isin(strong.index[strong.share == 1])])
    finite_sample(tests)
    stress(frame[is_stress])
    rows = [
        [nobs, both_ways(cells, "gap|sharpe", 0.91)]
        for nobs, cells in frame[frame.part == "sharpe"].groupby("nobs")
    ]
    write_table("size_sharpe", ["T", "Difference of squared Sharpe ratios"], rows)
