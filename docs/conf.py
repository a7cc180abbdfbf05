"""Sphinx configuration. A build first runs every example, which also draws the figures."""

import subprocess
import sys
from pathlib import Path

import factorinf

project = "factorinf"
author = "the factorinf developers"
copyright = f"2026, {author}"
release = factorinf.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build", "tables"]
html_theme = "furo"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False


def run_examples(app):
    folder = Path(__file__).parent
    pages = [page for part in (".", "gallery", "papers") for page in (folder / part).glob("*.md")]
    subprocess.run([sys.executable, folder / "examples.py", *pages], check=True)


def skip_foreign(app, what, name, member, skip, options):
    """Leave out what is only inherited from statsmodels."""
    source = getattr(member, "fget", None) or getattr(member, "func", None) or member
    return skip or not str(getattr(source, "__module__", "")).startswith("factorinf")


def hide_constructor(app, what, name, member, options, signature, annotation):
    """Users get results from fits, and do not build them."""
    is_result = what == "class" and not hasattr(member, "from_formula")
    return ("", None) if is_result else None


def setup(app):
    app.connect("builder-inited", run_examples)
    app.connect("autodoc-skip-member", skip_foreign)
    app.connect("autodoc-process-signature", hide_constructor)
