"""Published figures beside ours. The tests check them, and running this writes the docs' table.

    python benchmarks/replication.py FOLDER

FOLDER holds the data files that docs/replication.md lists.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from reporting import write_table

import factorinf as fi


class Figure(NamedTuple):
    case: str
    name: str
    published: float | str
    ours: float | str
    tolerance: float | None

    @property
    def agrees(self):
        if self.tolerance is None:
            return self.published == self.ours
        return abs(self.published - self.ours) <= self.tolerance


def figures(case, name, published, ours, tolerance):
    """One figure for each number in the text ``published``."""
    numbers = [float(word) for word in published.split()]
    ours = ours if isinstance(ours, pd.Series) else pd.Series(ours, [""] * len(numbers))
    for number, (term, value) in zip(numbers, ours.items(), strict=True):
        yield Figure(case, f"{name} {term}".strip(), number, value, tolerance)


def vintage(folder):
    table = fi.read_table(folder / "reference/ff25_vintage2012.csv", percent=True, na_values=-99.99)
    return fi.align(table[["VWMe", "SMB", "HML", "RF"]], returns=table.filter(regex=r"^S\dV\d$"))


MODELS = {"CAPM": "VWMe", "FF3": "VWMe + SMB + HML"}

# Kan, Robotti and Shanken (2009), Tables 1-3: ols CAPM | ols FF3 | gls CAPM | gls FF3.
KRS = {
    "premium x 100": ("1.90 -0.66|2.01 -0.99 0.15 0.43|1.90 -0.85|1.88 -0.84 0.20 0.40", 0.03),
    "t fm": ("5.53 -1.72|6.94 -2.96 1.22 3.86|8.98 -3.17|7.40 -2.77 1.68 3.61", 0.15),
    "t shanken": ("5.47 -1.70|6.69 -2.87 1.22 3.86|8.80 -3.14|7.17 -2.71 1.68 3.61", 0.15),
    "t jw": ("5.28 -1.67|6.72 -2.85 1.22 3.87|8.63 -3.10|7.22 -2.70 1.69 3.62", 0.15),
    "t misspec": ("4.97 -1.60|5.91 -2.58 1.23 3.86|7.51 -2.84|6.11 -2.37 1.69 3.61", 0.15),
    "covariance price": ("-3.66|-5.43 4.66 3.96|-4.73|-4.66 4.95 4.04", 0.2),
    "its t misspec": ("-1.61|-2.13 2.90 1.92|-2.81|-1.97 3.21 2.08", 0.15),
    "R2": ("0.213|0.769|0.127|0.336", 0.01),
    "se(R2)": ("0.236|0.099|0.085|0.114", 0.003),
    "p(R2 = 1)": ("0|0|0|0.001", 0.001),
    "p(R2 = 0)": ("0.099|0.004|0.004|0", 0.01),
    "Qc": ("0.091|0.070|0.089|0.071", 0.003),
    "p(Qc), chi2": ("0|0.002|0|0.001", 0.002),
    "p(Qc), F": ("0|0.004|0|0.003", 0.002),
}


def two_pass(folder):
    """Kan, Robotti and Shanken (2009), Tables 1-4"""
    data, column = vintage(folder).loc["1953-05":"2006-12"], 0
    for weight, difference, pvalue in (("ols", "-0.555", "0"), ("gls", "-0.209", "0.001")):
        fits = []
        for model, factors in MODELS.items():
            fit, prices = (
                fi.twopass(f"returns ~ {factors}", data, weight=weight, betas=betas).fit()
                for betas in ("multiple", "covariance")
            )
            ratios = fit.t_ratios()
            ours = [
                100 * fit.params,
                *(ratios[kind] for kind in ("fm", "shanken", "jw", "misspec")),
            ]
            ours += [prices.params[1:], prices.tvalues[1:], fit.rsquared, fit.rsquared_se]
            ours += [fit.r2_test(1).pvalue, fit.r2_test(0).pvalue, fit.spec_test().qc]
            ours += [fit.spec_test().pvalue, fit.spec_test("f").pvalue]
            for (name, (row, tolerance)), value in zip(KRS.items(), ours, strict=True):
                yield from figures(
                    f"{weight} {model}", name, row.split("|")[column], value, tolerance
                )
            fits.append(fit)
            column += 1
        for impose_null in (True, False):
            test = fi.compare(*fits, impose_null=impose_null)
            case = f"{weight} CAPM less FF3" + ", null imposed" * impose_null
            yield from figures(case, "difference", difference, test.difference, 0.01)
            yield from figures(case, "p-value", pvalue, test.pvalue, 0.001)


# Kan and Robotti (2007), Tables I-II: CAPM | FF3.
KR = {
    "distance": ("0.390|0.322", 0.04),
    "se(distance)": ("0.043|0.045", 0.002),
    "coefficient": ("1.02 -3.77|1.07 -5.36 -1.04 -9.97", 0.4),
    "t correct": ("75.14 -3.31|48.37 -4.42 -0.61 -5.29", 0.3),
    "t misspec": ("-3.32|-4.43 -0.61 -5.26", 0.15),
}


def hj_distance(folder):
    """Kan and Robotti (2007), Tables I-II"""
    data = vintage(folder).loc["1952-01":"1997-12"]
    for column, (model, factors) in enumerate(MODELS.items()):
        fit = fi.sdf(f"returns - RF ~ {factors}", data, payoff="excess", rf="RF").fit()
        ours = fit.hj_distance, fit.hj_se, fit.params, fit.t_ratios()["correct"], fit.tvalues[1:]
        for (name, (row, tolerance)), value in zip(KR.items(), ours, strict=True):
            yield from figures(model, name, row.split("|")[column], value, tolerance)


# Beaulieu, Dufour and Khalaf (2020), Tables 3 and 5: theta x 10^4 for the market, SMB and HML,
# and for the zero-beta rate less the market's theta.
BDK = [
    ("market traded", 1961, ["-437 -55", "-17 14", "-46 41"]),
    ("market traded", 1971, ["empty"] * 3),
    ("market traded", 1981, ["two rays", "line", "two rays"]),
    ("market traded", 1991, ["empty"] * 3),
    ("partialled out", 1961, ["-642 -14", "-11 83", "-64 74"]),
    ("partialled out", 1971, ["-621 -54", "-26 158", "-137 160"]),
    ("unrestricted", 1961, ["-777 9", "-17 94", "-81 82", "-8 101"]),
    ("unrestricted", 1971, ["-715 -35", "-34 178", "-179 173", "5 217"]),
]


def hotelling_sets(folder):
    """Beaulieu, Dufour and Khalaf (2020), Tables 3 and 5"""
    industries = fi.read_french(folder / "french/12_Industry_Portfolios_201512.CSV", "equal")
    data = fi.align(vintage(folder), industries=industries)
    forms = {"market traded": {"traded": "VWMe"}, "partialled out": {"zero_beta": "partial"}}
    for form, year, cells in BDK:
        decade = slice(str(year), str(year + 9))
        fit = fi.twopass("industries - RF ~ VWMe + SMB + HML", data, decade).fit()
        joint, case = (
            fit.conf_set(scale="theta", **forms.get(form, {})),
            f"{form}, {year}-{year + 9}",
        )
        for term, cell in zip(["VWMe", "SMB", "HML", "Intercept - VWMe"], cells):
            ours, bounded = joint.project(term), cell[-1].isdigit()
            yield Figure(case, f"{term} shape", "interval" if bounded else cell, ours.shape, None)
            if bounded:
                ends = 1e4 * pd.Series(ours.intervals[0], ["lower", "upper"])
                yield from figures(case, term, cell, ends, 30)


# A public run of Kan's MATLAB programs (GitHub maxrel95/HW1_EAP): ols | gls, models A and B.
KAN = {
    "R2": "0.496 0.461|0.132 0.101",
    "se(R2)": "0.203 0.196|0.065 0.058",
    "p(R2 = 0)": "0.080 0.096|0.004 0.019",
    "both correct, weighted": "0.087|0.175",
    "equal fit, normal": "0.449|0.475",
}


def matlab_run(folder):
    """A public run of Kan's MATLAB programs"""
    returns, *factor_sets = (
        fi.read_table(folder / f"reference/{name}.xlsx")
        for name in ("testassets", "FFFactors", "FFFactorsStar")
    )
    for column, weight in enumerate(("ols", "gls")):
        fits = pd.Series(
            [
                fi.TwoPass(returns, factors, weight=weight).fit(small_sample=weight == "gls")
                for factors in factor_sets
            ],
            ["A", "B"],
        )
        steps = fi.sequential_test(*fits, test="weighted").steps
        ours = [fits.map(lambda fit: fit.rsquared), fits.map(lambda fit: fit.rsquared_se)]
        ours += [fits.map(lambda fit: fit.r2_test(0).pvalue)]
        ours += [steps["both_correct"].pvalue, steps["equal_fit"].pvalue]
        for (name, row), value in zip(KAN.items(), ours, strict=True):
            yield from figures(weight, name, row.split("|")[column], value, 0.0005)
        if weight == "ols":
            # That run counts the shared market factor twice, and prints 0.117.
            pvalue = fi.nonnested_test(*fits, null="same_sdf").pvalue
            yield from figures(weight, "same SDF, Wald, by span", "0.048", pvalue, 0.0005)


SOURCES = [two_pass, hj_distance, hotelling_sets, matlab_run]


def main(folder):
    for source in SOURCES:
        rows = [
            [
                figure.case,
                figure.name,
                *(x if isinstance(x, str) else f"{x:.{d}g}" for x, d in zip(figure[2:4], (6, 4))),
                "exact" if figure.tolerance is None else f"{figure.tolerance:g}",
                "yes" if figure.agrees else "NO",
            ]
            for figure in source(Path(folder))
        ]
        header = ["Case", "Figure", "Published", "factorinf", "Tolerance", "Met"]
        write_table(f"replication_{source.__name__}", header, rows)


if __name__ == "__main__":
    main(sys.argv[1])
