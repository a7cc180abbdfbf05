"""Published figures beside ours. The tests check them, and running this writes the docs' table.

    python -m benchmarks.replication.published FOLDER

FOLDER holds the data files that docs/replication.md lists.
"""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.reporting import write_table


class Figure(NamedTuple):
    case: str
    name: str
    published: float | str
    ours: float | str
    tolerance: float | None
    alike: str = ""  # the other covariance kinds that this row would let pass
    miss: str = ""  # for a row that is known to miss, the key of its cause on the page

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


def t_ratios(case, name, published, ratios, tolerance):
    """A row of t-ratios of the kind that ends ``name``, among the ``ratios`` of all kinds."""
    kind = name.split()[-1]
    own, others = ratios[kind], ratios.drop(columns=[kind, "elliptical"])
    for figure, (_, row) in zip(figures(case, name, published, own, tolerance), others.iterrows()):
        yield figure._replace(
            alike=", ".join(row.index[(row - figure.published).abs() <= tolerance])
        )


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
            ours = [100 * fit.params, *[fit.t_ratios()] * 4, prices.params[1:]]
            ours += [prices.t_ratios()[1:], fit.rsquared, fit.rsquared_se]
            ours += [fit.r2_test(1).pvalue, fit.r2_test(0).pvalue, fit.spec_test().qc]
            ours += [fit.spec_test().pvalue, fit.spec_test("f").pvalue]
            for (name, (row, tolerance)), value in zip(KRS.items(), ours, strict=True):
                rows = t_ratios if isinstance(value, pd.DataFrame) else figures
                yield from rows(f"{weight} {model}", name, row.split("|")[column], value, tolerance)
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
        ratios = fit.t_ratios()
        ours = fit.hj_distance, fit.hj_se, fit.params, ratios, ratios[1:]
        for (name, (row, tolerance)), value in zip(KR.items(), ours, strict=True):
            rows = t_ratios if isinstance(value, pd.DataFrame) else figures
            yield from rows(model, name, row.split("|")[column], value, tolerance)
        [constant] = t_ratios(model, "t misspec", ["47.56", "40.83"][column], ratios[:1], 0.3)
        yield constant._replace(miss="constant")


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
    ("market traded", 2001, ["-79 245", "-146 3", "-41 178"]),
    ("partialled out", 2001, ["-100 1226", "-1089 66", "-137 192"]),
    ("unrestricted", 2001, ["-121 2768", "-2461 84", "-254 245", "-1876 115"]),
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
            rows = [
                Figure(case, f"{term} shape", "interval" if bounded else cell, ours.shape, None)
            ]
            if bounded and ours.shape == "interval":
                ends = 1e4 * pd.Series(ours.intervals[0], ["lower", "upper"])
                rows += figures(case, term, cell, ends, 30)
            yield from (
                own._replace(miss="2001" * (year == 2001 and not own.agrees)) for own in rows
            )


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
            pvalue = fi.nonnested_test(*fits, null="same_sdf").pvalue
            yield Figure(weight, "same SDF", 0.117, pvalue, 0.0005, miss="shared")


# A public run of Robotti's programs on bonds (GitHub ericma4/IB9CJ0-Empiric): ols | gls.
BONDS = {
    "premium x 100": ("0.12 0.36 0.42 0.55 0.04|0.02 0.46 0.48 0.56 0.42", 0.005),
    "t misspec": ("1.42 1.64 1.45 1.43 0.11|0.60 2.44 1.55 1.55 2.47", 0.005),
    "R2": ("0.924|0.183", 0.0005),
}


def bond_run(folder):
    """A public run of Robotti's programs on bonds"""
    returns, bbw, others = (
        fi.read_table(folder / f"bonds/{name}.csv").iloc[:149]
        for name in ("portfolios", "bbw4", "other_factors")
    )
    for column, weight in enumerate(("ols", "gls")):
        fit = fi.TwoPass(returns, bbw, weight=weight).fit(maxlags=3, small_sample=weight == "gls")
        ours = 100 * fit.params, fit.tvalues, fit.rsquared
        for (name, (row, tolerance)), value in zip(BONDS.items(), ours, strict=True):
            yield from figures(f"{weight} BBW", name, row.split("|")[column], value, tolerance)
    for case, models, published in (
        ("MKTB", [bbw.MKTB], "0.054 0.002"),
        ("BBW", [bbw], "0.060 0.009"),
        ("MKTB less MKTS", [bbw.MKTB, others.MKTS], "0.035 0.358"),
        ("MKTB less BBW", [bbw.MKTB, bbw], "-0.006 0.129"),
    ):
        test = fi.sharpe_test(*models, method="normal", small_sample=True, maxlags=3)
        ours = pd.Series({"value": test.difference, "p-value": test.pvalue})
        yield from figures(case, "squared Sharpe ratio,", published, ours, 0.0005)


def reference_sample(folder):
    """Excess returns from 1963-07 to 2011-12, with three factors and one of noise."""
    data = vintage(folder).loc["1963-07":"2011-12"]
    factors = pd.DataFrame({name: data[name] for name in ("VWMe", "SMB", "HML")})
    factors["noise"] = 0.03 * np.sin(np.arange(1.0, len(data) + 1) ** 2)
    return fi.align(factors, returns=data["returns"].sub(data["RF"], axis=0))


RAW, DEMEANED = ({"form": "sdf", "payoff": "excess", "demean": own} for own in (False, True))
# The options of the model and of its fit, and then: estimates | true-model errors | J.
GMM_RUNS = {
    "R gmm, two-step": (
        RAW,
        {},
        "3.8985387 3.1774519 8.6108011|1.059668 1.3581041 1.4034417|84.726559",
    ),
    "R gmm, iterated": (
        RAW,
        {"method": "iterated"},
        "4.2642187 3.2609069 8.8576866|1.0676783 1.3584767 1.4096711|83.711628",
    ),
    "R gmm, CUE": (
        RAW,
        {"method": "cue"},
        "5.4866144 2.8747617 10.137751|1.0888934 1.3834916 1.4389537|82.975323",
    ),
    "R gmm, 6 lags": (
        RAW,
        {"maxlags": 6},
        "3.6890008 3.1350241 8.028401|0.98312785 1.2898661 1.5925246|81.745938",
    ),
    "R gmm, demeaned, iterated": (
        DEMEANED,
        {"method": "iterated"},
        "3.2368845 2.6690055 7.2321961|1.1249702 1.4381192 1.5764568|87.287874",
    ),
    "linearmodels, steps=1": (
        {"intercept": False},
        {},
        "0.0055237353 0.0029556679 0.0048008235|0.0018625028 0.0012802722 0.0011856284|87.150325",
    ),
    "linearmodels, steps=2": (
        {"intercept": False},
        {"method": "iterated", "steps": 2},
        "0.0058199553 0.002903127 0.0054540172|0.0018600089 0.0012755952 0.0011810209|84.988074",
    ),
}


def to_five_digits(case, name, theirs, ours):
    for figure in figures(case, name, theirs, ours, 0):
        yield figure._replace(tolerance=float(f"{1e-5 * abs(figure.published):.2g}"))


def other_programs(folder):
    """R's gmm, sandwich and intrinsicFRP, linearmodels, and the authors' code"""
    data, three = reference_sample(folder), "returns ~ VWMe + SMB + HML"
    for case, (model, options, row) in GMM_RUNS.items():
        fit = fi.gmm(three, data, **model).fit(cov_type="correct", **options)
        sign = -1 if "form" in model else 1  # R's SDF is 1 - b'f
        ours = {"estimate": sign * fit.params, "error": fit.bse, "J": fit.j_test().statistic}
        for (name, value), theirs in zip(ours.items(), row.split("|"), strict=True):
            yield from to_five_digits(case, name, theirs, value)
    four = f"{three} + noise - 1"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.FactorinfWarning)  # 25 assets are few for these errors
        passes = fi.three_pass(four, data, components=3).fit()
    row = "0.0042323229 0.0022339425 0.0043130565 -0.00013810415"
    yield from to_five_digits("three passes", "estimate", row, passes.params)
    row = "0.001847483 0.0012648589 0.0011810447 0.00019876734"
    yield from to_five_digits("three passes", "error", row, passes.bse)
    row, shrunk = (
        "0.0045177722 0.0023582705 0.0031823896 0",
        fi.tradable_premia(four, data, penalty=0.001),
    )
    yield from to_five_digits("intrinsicFRP, penalty 0.001", "premium", row, shrunk.params)
    own = {"hml": data["HML"], "same": data["HML"].rename("same")}
    white = fi.tradable_premia("hml ~ same", own, maxlags="nw94", prewhiten=True)
    spectral = fi.tradable_premia("hml ~ same", own, kernel="qs")
    ours = [white.bse.item(), white.maxlags]
    ours = pd.Series(ours, ["error of HML's mean", "lags"])
    yield from to_five_digits("R sandwich, NeweyWest", "", "0.0014497147 5", ours)
    ours = [spectral.bse.item() * (582 / 581) ** 0.5, spectral.maxlags]
    ours = pd.Series(ours, ["error, times its T / (T - 1)", "bandwidth"])
    yield from to_five_digits("R sandwich, kernHAC", "", "0.0014058748 3.4300797", ours)
    old = ["VWMe", "SMB", "noise"]
    zoo = fi.double_selection("returns ~ HML", data, old, 0, keep=old, cov_type="authors")
    ours = pd.Series([zoo.params.item() * 581 / 582, zoo.bse.item()], ["over T - 1", "error"])
    yield from to_five_digits("double selection", "HML", "4.1107143 1.44355", ours)


SOURCES = [two_pass, hj_distance, hotelling_sets, matlab_run, bond_run, other_programs]


def main(folder):
    for source in SOURCES:
        rows = [
            [
                figure.case,
                figure.name,
                *(x if isinstance(x, str) else f"{x:.{d}g}" for x, d in zip(figure[2:4], (6, 4))),
                "exact" if figure.tolerance is None else f"{figure.tolerance:g}",
                "yes" if figure.agrees else f"**no** ({figure.miss or 'unexplained'})",
                figure.alike,
            ]
            for figure in source(Path(folder))
        ]
        header = ["Case", "Figure", "Theirs", "factorinf", "Tolerance", "Met", "Would pass too"]
        if not any(row[-1] for row in rows):
            header, rows = header[:-1], [row[:-1] for row in rows]
        write_table(f"replication_{source.__name__}", header, rows)


if __name__ == "__main__":
    main(sys.argv[1])
