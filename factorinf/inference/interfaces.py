"""What tables, comparisons, simulations and the command may ask of a fit.

Whatever a results class shows without an underscore is promised to users for good. So a fit hands
over a separate object for each purpose, and the functions here are the only way to ask for one.
Tests, sets and the bootstrap need no fit: a model passes them a ``Setup`` or a ``PricingEstimate``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeVar

import pandas as pd

from ..aliases import CovType, Names, Seed, SetMethod
from ..core.linalg import Array
from ..core.variance.long_run import INDEPENDENT, LongRun
from ..data.samples.sample import Sample
from ..report.hypothesis import HypothesisTest
from ..report.summary import Summary
from .estimate import PricingEstimate
from .sets.confidence import ConfidenceSet
from .setup import Setup
from .table_rows import Statistic

if TYPE_CHECKING:
    from matplotlib.axes import Axes


F = TypeVar("F", bound="Fit")
Figure = float | tuple[float, float]
Tests = Mapping[str, Callable[[], HypothesisTest]]


@dataclass(frozen=True)
class Column:
    """What a table needs. A callable raises UnavailableError if the sample cannot support it."""

    statistics: Mapping[Statistic, Callable[[], Figure]]
    cov_type: str
    long_run: LongRun = INDEPENDENT
    kappa: float | None = None  # if a true-model covariance was made elliptical
    with_covariance: Callable[[CovType], Fit] | None = None
    doubts: Callable[[], list[str]] = list  # reasons to doubt the identification
    weak_cause: Callable[[], str] = str  # what is weak, as a clause; empty if that is not known
    #: Whether anything checked the identification. If not, having no doubts says nothing.
    is_identification_checked: Callable[[], bool] = lambda: False
    cautions: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)  # the sample, the weight and the like
    return_terms: Sequence[str] = ()  # the estimates that ``scale`` multiplies
    frequency: str | None = None  # of the returns, such as "monthly"
    #: For a regression of each asset, the asset and the regressor of each estimate, by its name.
    by_asset: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    #: Returns the notes that these rows call for, given the first value that each one shows.
    explain: Callable[[Mapping[Statistic, float]], list[str]] | None = None


class SetMaker(Protocol):
    """A fit's ``conf_set``, with the options that the command passes."""

    def __call__(
        self, method: SetMethod, alpha: float, *, traded: Names = ..., spreads: Names = ...
    ) -> ConfidenceSet: ...


@dataclass(frozen=True)
class Record:
    """What the command needs. The keys are those of its JSON."""

    facts: Mapping[str, object]
    summary: Callable[..., Summary]  # takes ``scale``
    figures: Mapping[str, Callable[[], Figure]] = field(default_factory=dict)
    tests: Tests = field(default_factory=dict)
    conf_set: SetMaker | None = None
    bootstrap: Callable[[int, Seed], HypothesisTest] | None = None  # the model's test
    plot: Callable[[Axes, float], object] | None = None  # with the scale


@dataclass(frozen=True)
class Population:
    """What a simulation needs."""

    setup: Setup
    true_means: Array  # under which the model is true, with its estimates as parameters
    added: Array | float = 0.0  # what turned the user's returns into the payoffs that were fitted
    # The means at other parameters, without the pricing errors or with them.
    means_at: Callable[[Array, bool], Array] | None = None


class Fit:
    """The base of all results. A new model must define ``_column`` and ``_record``."""

    params: pd.Series

    @property
    def bse(self) -> pd.Series:
        raise NotImplementedError

    @property
    def tvalues(self) -> pd.Series:
        raise NotImplementedError

    @property
    def pvalues(self) -> pd.Series:
        raise NotImplementedError

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        raise NotImplementedError

    def _column(self) -> Column:
        raise NotImplementedError

    def _record(self, alpha: float) -> Record:
        raise NotImplementedError

    def _comparable(self) -> PricingEstimate | None:
        """Return what a comparison needs, or None if this model cannot be compared."""
        return None

    def _population(self) -> Population | None:
        """Return what a simulation needs, or None if this model cannot be simulated."""
        return None

    def _refit(self: F, sample: Sample) -> F:
        raise NotImplementedError


def column_of(fit: Fit) -> Column:
    return fit._column()


def record_of(fit: Fit, alpha: float) -> Record:
    return fit._record(alpha)


def estimate_of(fit: object) -> PricingEstimate | None:
    """Return what a comparison needs; None for anything that cannot be compared."""
    return fit._comparable() if isinstance(fit, Fit) else None


def population_of(fit: object) -> Population | None:
    """Return what a simulation needs; None for anything that cannot be simulated."""
    return fit._population() if isinstance(fit, Fit) else None


def refit(fit: F, sample: Sample) -> F:
    """Return the same model, with the same options, fitted on other dates or factors."""
    return fit._refit(sample)


def as_named(models: Mapping[str, F] | Iterable[F] | F, prefix: str) -> dict[str, F]:
    """Return fits by name. Those without one are numbered from 1, after ``prefix``."""
    if isinstance(models, Mapping):
        named = {name if isinstance(name, str) else str(name): fit for name, fit in models.items()}
        if len(named) < len(models):
            raise ValueError("Two models have the same name. Rename one.")
        return named
    listed = models if isinstance(models, Iterable) else [models]
    return {f"{prefix}{number}": fit for number, fit in enumerate(listed, start=1)}
