"""The tables of three papers, computed again from French's files."""

import pandas as pd

import factorinf as fi
from benchmarks.replication.figures import Figure, Row, column_figures, figures, t_ratios

MODELS = {"CAPM": "VWMe", "FF3": "VWMe + SMB + HML"}


def vintage(folder):
    """Return the 25 size-value portfolios and the factors, in their 2012 vintage."""
    table = fi.read_table(folder / "reference/ff25_vintage2012.csv", percent=True, na_values=-99.99)
    return fi.align(table[["VWMe", "SMB", "HML", "RF"]], returns=table.filter(regex=r"^S\dV\d$"))


# Kan, Robotti and Shanken (2009), Tables 1-3: ols CAPM | ols FF3 | gls CAPM | gls FF3.
KRS = {
    "premium x 100": Row("1.90 -0.66|2.01 -0.99 0.15 0.43|1.90 -0.85|1.88 -0.84 0.20 0.40", 0.03),
    "t fm": Row("5.53 -1.72|6.94 -2.96 1.22 3.86|8.98 -3.17|7.40 -2.77 1.68 3.61", 0.15),
    "t shanken": Row("5.47 -1.70|6.69 -2.87 1.22 3.86|8.80 -3.14|7.17 -2.71 1.68 3.61", 0.15),
    "t jw": Row("5.28 -1.67|6.72 -2.85 1.22 3.87|8.63 -3.10|7.22 -2.70 1.69 3.62", 0.15),
    "t misspec": Row("4.97 -1.60|5.91 -2.58 1.23 3.86|7.51 -2.84|6.11 -2.37 1.69 3.61", 0.15),
    "covariance price": Row("-3.66|-5.43 4.66 3.96|-4.73|-4.66 4.95 4.04", 0.2),
    "its t misspec": Row("-1.61|-2.13 2.90 1.92|-2.81|-1.97 3.21 2.08", 0.15),
    "R2": Row("0.213|0.769|0.127|0.336", 0.01),
    "se(R2)": Row("0.236|0.099|0.085|0.114", 0.003),
    "p(R2 = 1)": Row("0|0|0|0.001", 0.001),
    "p(R2 = 0)": Row("0.099|0.004|0.004|0", 0.01),
    "Qc": Row("0.091|0.070|0.089|0.071", 0.003),
    "p(Qc), chi2": Row("0|0.002|0|0.001", 0.002),
    "p(Qc), F": Row("0|0.004|0|0.003", 0.002),
}
# The CAPM's R2 less that of FF3, and its p-value: ols | gls.
KRS_COMPARISON = {"difference": Row("-0.555|-0.209", 0.01), "p-value": Row("0|0.001", 0.001)}


def two_pass_values(fit, covariance_fit):
    """Return factorinf's value for each row of ``KRS``."""
    ratios = fit.t_ratios()
    return {
        "premium x 100": 100 * fit.params,
        "t fm": ratios,
        "t shanken": ratios,
        "t jw": ratios,
        "t misspec": ratios,
        "covariance price": covariance_fit.params[1:],
        "its t misspec": covariance_fit.t_ratios()[1:],
        "R2": fit.rsquared,
        "se(R2)": fit.rsquared_se,
        "p(R2 = 1)": fit.r2_test(1).pvalue,
        "p(R2 = 0)": fit.r2_test(0).pvalue,
        "Qc": fit.spec_test().qc,
        "p(Qc), chi2": fit.spec_test().pvalue,
        "p(Qc), F": fit.spec_test("f").pvalue,
    }


def two_pass(folder):
    """Yield the figures of Kan, Robotti and Shanken (2009), Tables 1-4."""
    data = vintage(folder).loc["1953-05":"2006-12"]
    for weight_position, weight in enumerate(("ols", "gls")):
        fits = []
        for model_position, (model, factors) in enumerate(MODELS.items()):
            formula = f"returns ~ {factors}"
            fit = fi.twopass(formula, data, weight=weight).fit()
            covariance_fit = fi.twopass(formula, data, weight=weight, betas="covariance").fit()
            column = weight_position * len(MODELS) + model_position
            computed = two_pass_values(fit, covariance_fit)
            yield from column_figures(f"{weight} {model}", KRS, column, computed)
            fits.append(fit)
        for impose_null in (True, False):
            case = f"{weight} CAPM less FF3"
            if impose_null:
                case += ", null imposed"
            test = fi.compare(*fits, impose_null=impose_null)
            computed = {"difference": test.difference, "p-value": test.pvalue}
            yield from column_figures(case, KRS_COMPARISON, weight_position, computed)


# Kan and Robotti (2007), Tables I-II: CAPM | FF3.
KR = {
    "distance": Row("0.390|0.322", 0.04),
    "se(distance)": Row("0.043|0.045", 0.002),
    "coefficient": Row("1.02 -3.77|1.07 -5.36 -1.04 -9.97", 0.4),
    "t correct": Row("75.14 -3.31|48.37 -4.42 -0.61 -5.29", 0.3),
    "t misspec": Row("-3.32|-4.43 -0.61 -5.26", 0.15),
}
KR_CONSTANT = Row("47.56|40.83", 0.3)  # the constant's "t misspec", which is known to miss


def hj_distance(folder):
    """Yield the figures of Kan and Robotti (2007), Tables I-II."""
    data = vintage(folder).loc["1952-01":"1997-12"]
    for column, (model, factors) in enumerate(MODELS.items()):
        fit = fi.sdf(f"returns - RF ~ {factors}", data, payoff="excess", rf="RF").fit()
        ratios = fit.t_ratios()
        computed = {
            "distance": fit.hj_distance,
            "se(distance)": fit.hj_se,
            "coefficient": fit.params,
            "t correct": ratios,
            "t misspec": ratios[1:],
        }
        yield from column_figures(model, KR, column, computed)
        published = KR_CONSTANT.column(column)
        [constant] = t_ratios(model, "t misspec", published, ratios[:1], KR_CONSTANT.tolerance)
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
BDK_TERMS = ["VWMe", "SMB", "HML", "Intercept - VWMe"]
BDK_OPTIONS = {
    "market traded": {"traded": "VWMe"},
    "partialled out": {"zero_beta": "partial"},
    "unrestricted": {},
}
BDK_TOLERANCE = 30


def projection_figures(case, term, published, projection):
    """Yield a figure for the shape of a set, and for its ends if both sets are intervals."""
    has_ends = published[-1].isdigit()
    shape = "interval" if has_ends else published
    yield Figure(case, f"{term} shape", shape, projection.shape, None)
    if has_ends and projection.shape == "interval":
        ends = 1e4 * pd.Series(projection.intervals[0], ["lower", "upper"])
        yield from figures(case, term, published, ends, BDK_TOLERANCE)


def hotelling_sets(folder):
    """Yield the figures of Beaulieu, Dufour and Khalaf (2020), Tables 3 and 5."""
    industries = fi.read_french(folder / "french/12_Industry_Portfolios_201512.CSV", "equal")
    data = fi.align(vintage(folder), industries=industries)
    for form, year, published_sets in BDK:
        decade = slice(str(year), str(year + 9))
        fit = fi.twopass("industries - RF ~ VWMe + SMB + HML", data, decade).fit()
        joint = fit.conf_set(scale="theta", **BDK_OPTIONS[form])
        case = f"{form}, {year}-{year + 9}"
        for term, published in zip(BDK_TERMS, published_sets):
            for figure in projection_figures(case, term, published, joint.project(term)):
                if year == 2001 and not figure.agrees:
                    figure = figure._replace(miss="2001")
                yield figure
