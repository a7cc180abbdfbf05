"""The versions on which CI repeats the tests are the lower bounds that the package declares."""

import re
from pathlib import Path

from packaging.version import Version

ROOT = Path(__file__).parent.parent


def test_every_lower_bound_is_tested():
    project = (ROOT / "pyproject.toml").read_text().partition("[project]")[2]
    declared = dict(re.findall(r'"([\w-]+)>=([\d.]+)"', project))
    pins = (ROOT / ".ci" / "oldest.txt").read_text()
    tested = dict(re.findall(r"^([\w-]+)==([\d.]+)$", pins, re.MULTILINE))
    assert "numpy" in declared
    assert {name: Version(bound) for name, bound in declared.items()} == {
        name: Version(pin) for name, pin in tested.items()
    }
