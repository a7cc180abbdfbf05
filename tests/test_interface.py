"""The public names and signatures are pinned. Running this file pins new ones."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from examples import refreshed
from test_saved import CASES

import factorinf as fi
from factorinf.cli.arguments import build_parser

ROOT, PINNED = Path(__file__).parent.parent, Path(__file__).with_name("interface.txt")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    return str(inspect.Signature(plain))


def members(name, cls, examples):
    """What factorinf itself defines on a class, and the attributes of its instances."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("factorinf")]
    names = {key for base in ours for key in vars(base)}
    names |= {key for own in examples if type(own) is cls for key in getattr(own, "__dict__", {})}
    for key in sorted(key for key in names if not key.startswith("_")):
        member = getattr(cls, key, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        yield f"{name}.{key}{signature(member) if is_method else ''}"


def interface():
    examples = [make() for make in CASES.values()]
    examples += [own.model for own in examples if hasattr(own, "model")]
    for module in (fi, fi.comparison, fi.datasets):
        for key in sorted(module.__all__):
            value, name = getattr(module, key), f"{module.__name__}.{key}"
            built = inspect.isroutine(value) or hasattr(value, "from_formula")
            yield name + (signature(value) if built else "")
            if inspect.isclass(value) and module is fi:
                yield from members(name, value, examples)
    for action in build_parser()._actions:
        for flag in action.option_strings:
            yield f"command {flag} {action.choices or ''}".strip()


def test_the_interface_is_the_pinned_one():
    pinned, current = set(PINNED.read_text().splitlines()), set(interface())
    assert pinned - current == set(), "a released name or signature has changed"
    assert current - pinned == set(), "a new name is public: pin it, or start it with _"


def options(line):
    """A pinned call's name, its positional parameters and its keyword-only ones."""
    name, _, rest = line.partition("(")
    parsed = ast.parse(f"def f({rest or ')'}: pass").body[0].args
    named = dict(zip((own.arg for own in parsed.kwonlyargs), parsed.kw_defaults))
    defaults = [None] * (len(parsed.args) - len(parsed.defaults)) + parsed.defaults
    places = [(own.arg, value and ast.unparse(value)) for own, value in zip(parsed.args, defaults)]
    places += [(own and own.arg, "") for own in (parsed.vararg, parsed.kwarg)]
    return name, places, {key: own and ast.unparse(own) for key, own in named.items()}


def extends(new, old):
    """Whether a line differs from a pinned one only by new keywords and new defaults."""
    if old.startswith("command") and old.endswith("]"):  # a flag may gain choices
        return new == old or new.startswith(f"{old[:-1]}, ")
    if "(" not in old or new.partition("(")[0] != old.partition("(")[0]:
        return new == old
    (_, ours, named), (_, theirs, released) = options(new), options(old)
    added = [value for key, value in named.items() if key not in released]
    same = len(ours) == len(theirs) and all(b in (a, (a[0], None)) for a, b in zip(ours, theirs))
    return same and released.items() <= named.items() and None not in added


def test_only_new_keywords_extend_a_signature():
    assert extends("f(a, b=1, *, d=3, c=2)", "f(a, b=1, *, c=2)")
    assert extends("f(a=0, b=1, *, c=2)", "f(a, b=1, *, c=2)")
    for changed in ("f(a, b=2, *, c=2)", "f(a, b=1)", "f(a, b=1, *, c=2, d)", "f(b, a=1, *, c=2)"):
        assert not extends(changed, "f(a, b=1, *, c=2)")


def test_every_public_name_is_in_the_reference():
    listed = set(
        re.findall(r"factorinf\.(?:datasets\.)?(\w+)", (ROOT / "docs/reference.md").read_text())
    )
    assert {*fi.__all__, *fi.datasets.__all__} - {"datasets"} <= listed


def test_heavy_libraries_wait_until_they_are_needed():
    heavy = ["matplotlib", "linearmodels", "joblib", "tqdm", "openpyxl", "polars", "distributed"]
    heavy += ["requests", "platformdirs", "xlrd", "scipy.io", "sklearn"]
    code = (
        "import sys, statsmodels.base.model; before = set(sys.modules); import factorinf; "
        f"print([name for name in {heavy} if name in set(sys.modules) - before])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_a_missing_optional_library_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        CASES["twopass"]().plot_pricing()


@pytest.mark.parametrize(
    "name",
    [
        *("twopass", "sdf", "apt", "factor_regression", "fama_macbeth", "stock_premia", "gmm"),
        *("three_pass", "double_selection", "tradable_premia", "table", "Latex"),
        "bayes_select",
    ],
)
def test_help_shows_the_options_and_an_example_that_runs(name):
    call = getattr(fi, name)
    text, owner = inspect.getdoc(call), getattr(call, "__self__", call)
    options = set(inspect.signature(owner).parameters) - {"endog", "exog", "intercept"}
    assert {own for own in options if not re.search(rf"^(\w+, )*{own}\b", text, re.M)} == set()
    example = doctest.DocTestParser().get_doctest(text, {"fi": fi}, name, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed


def test_the_readme_shows_real_output():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    assert "```text" in text and refreshed(ROOT / "README.md") == text


if __name__ == "__main__":
    lines = list(interface())
    for pinned in set(PINNED.read_text().splitlines()) - set(lines):
        assert any(extends(line, pinned) for line in lines), f"this would break: {pinned}"
    PINNED.write_text("".join(f"{line}\n" for line in lines))
