"""A referee's six checks of a two-pass or SDF fit. Each check has a module; ``run`` joins them."""

from .noise import placebo_table
from .result import Diagnosis
from .run import diagnose

__all__ = ["Diagnosis", "diagnose", "placebo_table"]
