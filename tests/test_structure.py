"""Imports go one way, and a new model needs no edit to the code that uses models."""

import ast
import graphlib
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, frames

import factorinf as fi
from factorinf import persist
from factorinf.cli import main
from factorinf.cli.models import COMMANDS
from factorinf.core.estimators.two_pass import TwoPassEstimator
from factorinf.inference.estimate import PricingDefinition
from factorinf.inference.measures import R2
from factorinf.inference.sets.hypothesis import Pricing
from factorinf.inference.table_rows import Statistic
from factorinf.models.shared import command
from factorinf.models.shared.pricing_model import FIT_OPTIONS, PricingModel
from factorinf.models.shared.pricing_results import PricingResults
from factorinf.models.shared.pricing_summary import pricing_summary

PACKAGE = Path(fi.__file__).parent
# A folder imports only from those before it.
LAYERS = [
    "core",
    "persist",
    *(f"data.{step}" for step in ("dates", "inputs", "files", "formulas", "samples")),
    *("report", "resampling", "inference", "models", "comparison", "tables", "simulation", "cli"),
]


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imports(path):
    """Every module that a file imports, even inside a function or for its types alone."""
    package = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) + 1 - node.level]) if node.level else []
            base = ".".join([*base, node.module] if node.module else base)
            for alias in node.names:
                yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in MODULES else base


GRAPH = {name: set(imports(path)) for name, path in MODULES.items()}


def layer_of(module):
    found = [i for i, own in enumerate(LAYERS) if f"{module}.".startswith(f"factorinf.{own}.")]
    return found[0] if found else None


def test_there_is_no_import_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) > len(MODULES)


def test_imports_go_one_way():
    assert {layer_of(name) for name in MODULES} - {None} == set(range(len(LAYERS)))
    loose = {name.split(".")[-1] for name in MODULES if layer_of(name) is None}
    assert not [name for name in loose if (PACKAGE / name).is_dir() and name != "data"]
    upwards = [
        (name, other)
        for name, others in GRAPH.items()
        for other in others
        if layer_of(name) is not None and (layer_of(other) or 0) > layer_of(name)
    ]
    assert upwards == []


def test_the_core_knows_only_arrays():
    used = {own.split(".")[0] for name in MODULES if layer_of(name) == 0 for own in GRAPH[name]}
    assert "numpy" in used and not used & {"pandas", "statsmodels"}


SPREAD = Statistic("error_spread", "Spread of errors")


@pytest.fixture
def new_model(monkeypatch):
    """A two-pass regression on size-ranked assets, as its author would add it."""
    monkeypatch.setitem(persist.FIELDS, "ranked", persist.FIELDS["twopass"])
    monkeypatch.setitem(persist.FIELDS, "ranked results", persist.FIELDS["twopass results"])

    class Results(PricingResults, kind="ranked results"):
        def _statistics(self):
            return super()._statistics() | {SPREAD: lambda: self.pricing_errors.std()}

        def _record(self, alpha):
            return replace(super()._record(alpha), figures={"spread": self.pricing_errors.std})

        def summary(self, alpha=0.05):
            table = self._estimates_table(alpha)
            return pricing_summary(
                self._estimate, title="Ranked", facts=[], estimates=table, fit_line="", alpha=alpha
            )

    class Ranked(PricingModel, kind="ranked"):
        def __init__(self, endog, exog, *, power=1.0, intercept=True):
            super().__init__(endog, exog, "raise", power=power, intercept=intercept)
            costs = np.arange(1.0, self.nassets + 1) ** power
            self._setup.names = ["Intercept", *self._sample.factor_names]
            self._definition = PricingDefinition(
                self._setup,
                TwoPassEstimator(costs=costs),
                R2,
                kinds=("jw", "misspec"),
                restriction=lambda fit: Pricing(costs, None, fit.premium_map()),
                weight_is_estimated_inverse=False,
                setting=("power", f"{power:g}"),
            )

        def _results(self, estimate):
            return Results(self, estimate)

    flags = [command.Flag("power", "of the rank", parse=float)]
    choice = command.Command("ranked", Ranked.from_formula, flags, FIT_OPTIONS)
    monkeypatch.setitem(COMMANDS, "ranked", choice)
    yield Ranked
    del persist._KINDS["ranked"], persist._KINDS["ranked results"]


def test_a_new_model_works_everywhere(new_model, french, capsys):
    returns, factors = frames(0)
    ours, theirs = (
        [model(returns, factors[[name]], **options).fit() for name in factors]
        for model, options in ((new_model, {"power": 0}), (fi.TwoPass, {}))
    )
    for figures in (
        lambda a, b: [fi.compare(a, b).pvalue, *fi.compare(a, b).conf_int()],
        lambda a, b: [fi.multiple_test(a, b).pvalue, fi.compare_models([a, b]).pvalues.iloc[0, 1]],
        lambda a, b: [
            *a.conf_set("fieller")["f1"].intervals[0],
            a.conf_set().test(a.params).pvalue,
        ],
        lambda a, b: a.bootstrap(19, seed=0).conf_int(),
        lambda a, b: fi.simulate(a, 5, seed=0),
        lambda a, b: pickle.loads(pickle.dumps(a)).bse,
    ):
        assert_close(figures(*ours), figures(*theirs))
    frame = fi.table([ours[0], theirs[0]], kinds="jw").to_frame().loc["fit"]
    assert frame.loc["Spread of errors", "M1"] == ours[0].pricing_errors.std()
    assert list(frame.index[-3:]) == ["Spread of errors", "Observations", "Assets"]

    formulas = ["size_value ~ mkt", "size_value ~ mkt + hml"]
    assert main([*formulas, "--model", "ranked", "--power", "0.5", "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    fits = [new_model.from_formula(text, french, power=0.5).fit() for text in formulas]
    assert document["models"][1]["spread"] == pytest.approx(fits[1].pricing_errors.std())
    assert document["comparisons"][0]["pvalue"] == pytest.approx(fi.compare(*fits).pvalue)
    assert main([formulas[0], "--model", "ranked", "--conf-set", "--maxlags", "2"]) == 0
    assert "Ranked" in capsys.readouterr().out
    assert main([formulas[0], "--power", "2"]) == 1
