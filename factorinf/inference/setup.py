"""A model of returns on factors, as tests and sets see it."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from ..core.moments import Moments
from ..core.moments_with_gaps import GappedReturns, needs_balance
from ..data.samples.sample import Sample
from ..errors import UnavailableError, listing
from .singular_errors import explained

# A message names at most this many assets, and counts the rest.
_MAX_ASSETS_NAMED = 6


@dataclass(eq=False)
class Setup:
    """A model's data and its parameters' names. Each ``need_`` method refuses too little data."""

    sample: Sample
    user_sample: Sample  # what the model is rebuilt from; an SDF's payoffs differ from it
    intercept: bool
    names: list[str] = field(default_factory=list)

    @property
    def moments(self) -> Moments:
        return self.sample.moments

    @property
    def factors(self) -> list[str]:
        return self.sample.factor_names

    def name_terms(self, names: list[str]) -> None:
        if len(set(names)) < len(names):
            raise ValueError(f"The terms {listing(names, 12)} repeat a name. Rename one.")
        self.names = names

    def explained(self) -> AbstractContextManager[None]:
        """Return a context in which a singular matrix becomes an error that names the columns."""
        self.sample.check_unchanged()
        return explained(self.sample, self.names)

    def need_assets(self, count: int) -> None:
        if self.sample.nassets < count:
            raise ValueError(
                f"Too few assets: N = {self.sample.nassets}, but the model has {count} "
                f"coefficients ({listing(self.names)}). Use at least {count} assets, or fewer "
                "factors."
            )

    def need_periods(self, count: int, purpose: str, way_out: str = "") -> None:
        sample = self.sample
        if sample.nobs < count:
            raise UnavailableError(
                f"{purpose} needs at least T = {count} periods for N = {sample.nassets} assets and "
                f"K = {sample.nfactors} factors, but T = {sample.nobs}. Use fewer assets or a "
                f"longer sample{way_out}."
            )

    def need_balance(self, purpose: str) -> None:
        if not self.sample.is_balanced:
            raise needs_balance(purpose)

    def need_own_dates(self) -> None:
        """Refuse assets with too few dates for a first pass of their own."""
        sample = self.sample
        min_dates = sample.nfactors + 2  # the K + 1 coefficients, and one more for a residual
        returns = sample.moments.returns
        if not isinstance(returns, GappedReturns) or returns.counts.min() >= min_dates:
            return
        short = sample.asset_nobs[sample.asset_nobs < min_dates]
        named = short[:_MAX_ASSETS_NAMED]
        assets = ", ".join(f"{str(name)!r} ({count})" for name, count in named.items())
        if len(short) > len(named):
            assets += f" and {len(short) - len(named)} more"
        raise ValueError(
            f"Too few dates for {assets}: each asset needs at least {min_dates} with "
            f"{sample.nfactors} factors. Leave those assets out; fi.stock_premia does so itself."
        )

    def need_exact_inference(self) -> None:
        """Refuse a sample with gaps, or too few periods to invert the residuals' covariance."""
        self.need_balance("Exact inference (Hotelling sets, the GRS test and the rank test)")
        self.need_periods(self.sample.nassets + self.sample.nfactors + 1, "Exact inference")
