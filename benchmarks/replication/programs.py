"""The output of other programs, computed again from the same data."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import factorinf as fi
from benchmarks.replication.figures import Figure, Row, column_figures, figures, to_five_digits
from benchmarks.replication.papers import vintage

THREE_DECIMALS = 0.0005  # half a unit in the last place that was printed
THREE_FACTORS = "returns ~ VWMe + SMB + HML"

# A public run of Kan's MATLAB programs (GitHub maxrel95/HW1_EAP): ols | gls, models A and B.
KAN = {
    "R2": Row("0.496 0.461|0.132 0.101", THREE_DECIMALS),
    "se(R2)": Row("0.203 0.196|0.065 0.058", THREE_DECIMALS),
    "p(R2 = 0)": Row("0.080 0.096|0.004 0.019", THREE_DECIMALS),
    "both correct, weighted": Row("0.087|0.175", THREE_DECIMALS),
    "equal fit, normal": Row("0.449|0.475", THREE_DECIMALS),
}


def matlab_run(folder):
    """Yield the figures of a public run of Kan's MATLAB programs."""
    returns = fi.read_table(folder / "reference/testassets.xlsx")
    factors_a = fi.read_table(folder / "reference/FFFactors.xlsx")
    factors_b = fi.read_table(folder / "reference/FFFactorsStar.xlsx")
    for column, weight in enumerate(("ols", "gls")):
        a = fi.TwoPass(returns, factors_a, weight=weight).fit(small_sample=weight == "gls")
        b = fi.TwoPass(returns, factors_b, weight=weight).fit(small_sample=weight == "gls")
        steps = fi.sequential_test(a, b, test="weighted").steps
        computed = {
            "R2": pd.Series({"A": a.rsquared, "B": b.rsquared}),
            "se(R2)": pd.Series({"A": a.rsquared_se, "B": b.rsquared_se}),
            "p(R2 = 0)": pd.Series({"A": a.r2_test(0).pvalue, "B": b.r2_test(0).pvalue}),
            "both correct, weighted": steps["both_correct"].pvalue,
            "equal fit, normal": steps["equal_fit"].pvalue,
        }
        yield from column_figures(weight, KAN, column, computed)
        if weight == "ols":
            pvalue = fi.nonnested_test(a, b, null="same_sdf").pvalue
            yield Figure(weight, "same SDF", 0.117, pvalue, THREE_DECIMALS, miss="shared")


# A public run of Robotti's programs on bonds (GitHub ericma4/IB9CJ0-Empiric): ols | gls.
BONDS = {
    "premium x 100": Row("0.12 0.36 0.42 0.55 0.04|0.02 0.46 0.48 0.56 0.42", 0.005),
    "t misspec": Row("1.42 1.64 1.45 1.43 0.11|0.60 2.44 1.55 1.55 2.47", 0.005),
    "R2": Row("0.924|0.183", THREE_DECIMALS),
}
BOND_MONTHS = 149


def bond_run(folder):
    """Yield the figures of a public run of Robotti's programs on bonds."""
    returns = fi.read_table(folder / "bonds/portfolios.csv").iloc[:BOND_MONTHS]
    bbw = fi.read_table(folder / "bonds/bbw4.csv").iloc[:BOND_MONTHS]
    others = fi.read_table(folder / "bonds/other_factors.csv").iloc[:BOND_MONTHS]
    for column, weight in enumerate(("ols", "gls")):
        fit = fi.TwoPass(returns, bbw, weight=weight).fit(maxlags=3, small_sample=weight == "gls")
        computed = {"premium x 100": 100 * fit.params, "t misspec": fit.tvalues, "R2": fit.rsquared}
        yield from column_figures(f"{weight} BBW", BONDS, column, computed)
    for case, models, published in (
        ("MKTB", [bbw.MKTB], "0.054 0.002"),
        ("BBW", [bbw], "0.060 0.009"),
        ("MKTB less MKTS", [bbw.MKTB, others.MKTS], "0.035 0.358"),
        ("MKTB less BBW", [bbw.MKTB, bbw], "-0.006 0.129"),
    ):
        test = fi.sharpe_test(*models, method="normal", small_sample=True, maxlags=3)
        computed = pd.Series({"value": test.difference, "p-value": test.pvalue})
        yield from figures(case, "squared Sharpe ratio,", published, computed, THREE_DECIMALS)


def reference_sample(folder):
    """Return excess returns from 1963-07 to 2011-12, with three factors and one of noise."""
    data = vintage(folder).loc["1963-07":"2011-12"]
    factors = pd.DataFrame({name: data[name] for name in ("VWMe", "SMB", "HML")})
    factors["noise"] = 0.03 * np.sin(np.arange(1.0, len(data) + 1) ** 2)
    return fi.align(factors, returns=data["returns"].sub(data["RF"], axis=0))


class GMMRun(NamedTuple):
    model_options: dict
    fit_options: dict
    estimates: str
    errors: str  # those that take the model to be true
    j_statistic: str


RAW = {"form": "sdf", "payoff": "excess", "demean": False}
DEMEANED = {"form": "sdf", "payoff": "excess", "demean": True}
GMM_RUNS = {
    "R gmm, two-step": GMMRun(
        RAW,
        {},
        "3.8985387 3.1774519 8.6108011",
        "1.059668 1.3581041 1.4034417",
        "84.726559",
    ),
    "R gmm, iterated": GMMRun(
        RAW,
        {"method": "iterated"},
        "4.2642187 3.2609069 8.8576866",
        "1.0676783 1.3584767 1.4096711",
        "83.711628",
    ),
    "R gmm, CUE": GMMRun(
        RAW,
        {"method": "cue"},
        "5.4866144 2.8747617 10.137751",
        "1.0888934 1.3834916 1.4389537",
        "82.975323",
    ),
    "R gmm, 6 lags": GMMRun(
        RAW,
        {"maxlags": 6},
        "3.6890008 3.1350241 8.028401",
        "0.98312785 1.2898661 1.5925246",
        "81.745938",
    ),
    "R gmm, demeaned, iterated": GMMRun(
        DEMEANED,
        {"method": "iterated"},
        "3.2368845 2.6690055 7.2321961",
        "1.1249702 1.4381192 1.5764568",
        "87.287874",
    ),
    "linearmodels, steps=1": GMMRun(
        {"intercept": False},
        {},
        "0.0055237353 0.0029556679 0.0048008235",
        "0.0018625028 0.0012802722 0.0011856284",
        "87.150325",
    ),
    "linearmodels, steps=2": GMMRun(
        {"intercept": False},
        {"method": "iterated", "steps": 2},
        "0.0058199553 0.002903127 0.0054540172",
        "0.0018600089 0.0012755952 0.0011810209",
        "84.988074",
    ),
}


def gmm_figures(data):
    for case, run in GMM_RUNS.items():
        model = fi.gmm(THREE_FACTORS, data, **run.model_options)
        fit = model.fit(cov_type="correct", **run.fit_options)
        sign = -1 if "form" in run.model_options else 1  # R's SDF is 1 - b'f
        yield from to_five_digits(case, "estimate", run.estimates, sign * fit.params)
        yield from to_five_digits(case, "error", run.errors, fit.bse)
        yield from to_five_digits(case, "J", run.j_statistic, fit.j_test().statistic)


def premia_figures(data):
    formula = f"{THREE_FACTORS} + noise - 1"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.FactorinfWarning)  # 25 assets are few for these errors
        three_pass = fi.three_pass(formula, data, components=3).fit()
    estimates = "0.0042323229 0.0022339425 0.0043130565 -0.00013810415"
    yield from to_five_digits("three passes", "estimate", estimates, three_pass.params)
    errors = "0.001847483 0.0012648589 0.0011810447 0.00019876734"
    yield from to_five_digits("three passes", "error", errors, three_pass.bse)

    shrunk = fi.tradable_premia(formula, data, penalty=0.001)
    premia = "0.0045177722 0.0023582705 0.0031823896 0"
    yield from to_five_digits("intrinsicFRP, penalty 0.001", "premium", premia, shrunk.params)


def kernel_figures(data):
    """Yield figures for the error of HML's mean, which is its premium when it prices itself."""
    nobs = len(data)
    hml_twice = {"hml": data["HML"], "same": data["HML"].rename("same")}

    fit = fi.tradable_premia("hml ~ same", hml_twice, maxlags="nw94", prewhiten=True)
    computed = pd.Series({"error of HML's mean": fit.bse.item(), "lags": fit.maxlags})
    yield from to_five_digits("R sandwich, NeweyWest", "", "0.0014497147 5", computed)

    fit = fi.tradable_premia("hml ~ same", hml_twice, kernel="qs")
    error = fit.bse.item() * (nobs / (nobs - 1)) ** 0.5
    computed = pd.Series({"error, times its T / (T - 1)": error, "bandwidth": fit.maxlags})
    yield from to_five_digits("R sandwich, kernHAC", "", "0.0014058748 3.4300797", computed)


def double_selection_figures(data):
    nobs = len(data)
    controls = ["VWMe", "SMB", "noise"]
    fit = fi.double_selection("returns ~ HML", data, controls, 0, keep=controls, cov_type="authors")
    price = fit.params.item() * (nobs - 1) / nobs
    computed = pd.Series({"over T - 1": price, "error": fit.bse.item()})
    yield from to_five_digits("double selection", "HML", "4.1107143 1.44355", computed)


def other_programs(folder):
    """Yield figures from R's gmm, sandwich and intrinsicFRP, linearmodels, and authors' code."""
    data = reference_sample(folder)
    yield from gmm_figures(data)
    yield from premia_figures(data)
    yield from kernel_figures(data)
    yield from double_selection_figures(data)
