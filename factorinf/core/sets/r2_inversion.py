"""An interval for the cross-sectional R2: the values r that a test of R2 = r does not reject.

The construction is ours. It rests on the manual's size study, and not on a proof.

R2 is ``E / (E + Q)``. Q is the weighted sum of squared pricing errors, and ``E = Q0 - Q`` is the
part of the spread in mean returns that the model explains. If R2 = r, then ``D = (1 - r) E - r Q``
is 0 in the population. At r = 0 and r = 1 its distribution is that of the tests of Kan, Robotti and
Shanken (2009, Proposition 4), and between them it tends to their normal one.

The "spread" of a part is T times its value in the population. Four steps test a value r:

1. ``total_spread``: the spread of Q0, if R2 = r.
2. ``law_of_contrast``: the distribution of D for that spread.
3. ``chance_of_smaller_contrast``: where the sample's D lies in that distribution.
4. ``tail_shares``: how the level is shared between "r is too high" and "r is too low".

The fifth applies to the upper end alone, whose search then runs those four on adjusted evidence:

5. ``weak_factor_allowance``: how much of Q may be only the noise in weak factors' betas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ..distributions.critical_values import f_quantile
from ..distributions.saddlepoint import ChiSquareSum
from ..estimators.pricing_fit import PricingFit
from ..estimators.two_pass import TwoPassFit
from ..linalg import Array
from ..variance.influence import Variance

# The boundaries 0 and 1 are tested from this far inside, where both parts of D still have a law.
_INSIDE = 1e-12
# An R2 below this is only rounding error, and has no direction in which to measure its variance.
_ROUNDING = 1e-22
# Step 1 repeats its weighted least squares this many times.
_SPREAD_ITERATIONS = 4
# The least total spread, in its standard errors. At exactly 0, step 4 would be 0 / 0.
_MIN_SPREAD = 1e-6
# An allowance below this many standard deviations of a true model's Q is dropped, so that with
# strong factors the interval agrees with the test of R2 = 1.
_NEGLIGIBLE_ALLOWANCE = 0.2
# The allowance leaves at least this share of Q, which keeps D's distribution two-sided.
_MIN_SHARE_LEFT = 1e-9
# The interval's ends are found to within this much R2.
_END_TOLERANCE = 1e-9
# A p-value that depends on the level through step 5 is sought no lower than this.
_MIN_LEVEL = 1e-12


@dataclass(frozen=True)
class R2Evidence:
    """All that the sample says about R2. The two parts are E and Q, always in that order."""

    estimate: float  # the sample's R2
    explained: float  # E
    unexplained: float  # Q
    explained_weights: Array  # of the chi-squares in T E, when R2 = 0
    unexplained_weights: Array  # of the chi-squares in T Q, when R2 = 1
    #: The 4 x 4 long-run variance of the four `DistanceSeries`, in their order. The first two are
    #: divided by sqrt(E) and sqrt(Q), and the two from the estimated weight by 2 E and 2 Q.
    series_variance: Array
    nobs: int
    is_gls: bool
    #: For gls, the estimated weight divides each part by a chi-square with so many degrees of
    #: freedom, in place of T. For other weights both are T.
    explained_df: int
    unexplained_df: int
    #: For each principal mix of the factors, in units of its standard deviation: the inverse of its
    #: betas' sum of squares across the assets, and its price of risk.
    weakness: Array
    prices: Array

    @classmethod
    def of(cls, fit: TwoPassFit, variance: Variance) -> R2Evidence:
        """Gather the evidence. Lags enter only through ``variance``."""
        nobs = fit.data.nobs
        is_gls = fit.estimator.weight == "gls"
        unexplained = float(fit.distance)
        explained = fit.explained_distance
        no_fit = fit.no_fit(variance)
        unexplained_df = nobs - fit.degrees_of_freedom - 1 if is_gls else nobs
        explained_df = unexplained_df - no_fit.count if is_gls else nobs
        divisors = [math.sqrt(explained), math.sqrt(unexplained), 2 * explained, 2 * unexplained]
        series = np.vstack(fit.distance_series()) / np.array(divisors)[:, None]
        root = variance.factor(series - series.mean(axis=1, keepdims=True))
        weakness, prices = _principal_mixes(fit, is_gls)
        return cls(
            estimate=max(float(fit.measure), 0.0),
            explained=explained,
            unexplained=unexplained,
            explained_weights=no_fit.weights,
            unexplained_weights=fit.zero_pricing_errors(variance).weights,
            series_variance=root @ root.T,
            nobs=nobs,
            is_gls=is_gls,
            explained_df=explained_df,
            unexplained_df=unexplained_df,
            weakness=weakness,
            prices=prices,
        )

    def with_allowance(self, allowance: float) -> R2Evidence:
        """Return the evidence with some of Q counted as explained."""
        return replace(
            self, explained=self.explained + allowance, unexplained=self.unexplained - allowance
        )


def why_not_invertible(fit: PricingFit) -> str:
    """Return why a fit gives no ``R2Evidence``, as a clause; empty if it does."""
    if not isinstance(fit, TwoPassFit):
        return "the model has no R2"
    if fit.is_exact or fit.degrees_of_freedom == 0:
        return "the sample's R2 is exactly 1"
    if fit.explained_distance <= _ROUNDING * fit.baseline.distance:
        return "the sample's R2 is exactly 0"
    if fit.estimator.weight == "gls" and fit.data.nobs < fit.data.nassets + 2:
        return "with gls it needs at least two more periods than assets"
    return ""


def _principal_mixes(fit: TwoPassFit, is_gls: bool) -> tuple[Array, Array]:
    """Return ``weakness`` and ``prices``: the eigenvalues of ``L'H L``, and ``L'lam`` in its basis.

    Here ``V11 = L L'``, and H and lam belong to covariance betas. The gls weight counts the
    factors' own variance as noise in the returns, so 1 is taken off each eigenvalue.
    """
    factor_root = fit.data.factor_root
    bread = fit.scaled(fit.scaled(fit.bread[fit.slopes, fit.slopes]).T)
    weakness, mixes = np.linalg.eigh(factor_root.T @ bread @ factor_root)
    if is_gls:
        weakness = np.maximum(weakness - 1, 0)
    return weakness, mixes.T @ (factor_root.T @ -fit.sdf_slopes)


class NullParts(NamedTuple):
    """E and Q under the null: T times each, and the variances of the series of their roots."""

    explained_spread: float
    unexplained_spread: float
    explained_variance: float
    unexplained_variance: float
    covariance: float

    @classmethod
    def of(cls, evidence: R2Evidence, r: float, spread: float) -> NullParts:
        """Share a total spread between the parts, as R2 = r requires."""
        explained_spread = r * spread
        unexplained_spread = (1 - r) * spread
        # The series of sqrt(E) is series 0 less sqrt(E) times series 2, with E as the null has it.
        # That of sqrt(Q) comes from series 1 and 3 in the same way.
        mix = np.eye(2, 4)
        mix[0, 2] = -math.sqrt(explained_spread / evidence.nobs)
        mix[1, 3] = -math.sqrt(unexplained_spread / evidence.nobs)
        first_row, second_row = (mix @ evidence.series_variance @ mix.T).tolist()
        return cls(explained_spread, unexplained_spread, first_row[0], second_row[1], first_row[1])


def _central_variance(weights: Array) -> float:
    """Return the variance of a weighted sum of chi-squares with one degree of freedom each."""
    return 2 * float(weights @ weights)


def total_spread(evidence: R2Evidence, r: float) -> float:
    """Step 1. Estimate t, which is T times the population's Q0, if R2 = r.

    The distribution of D depends on it. The sample's Q0 would be far too large, since noise adds
    to both parts. Without that bias, the parts estimate ``r t`` and ``(1 - r) t``. They are
    combined by weighted least squares, which is repeated because their variances depend on t.
    """
    explained = evidence.explained_df * evidence.explained - float(evidence.explained_weights.sum())
    unexplained = evidence.unexplained_df * evidence.unexplained
    unexplained -= float(evidence.unexplained_weights.sum())
    explained_noise = _central_variance(evidence.explained_weights)
    unexplained_noise = _central_variance(evidence.unexplained_weights)
    explained_slope, unexplained_slope = (4 * evidence.series_variance.diagonal()[:2]).tolist()

    spread = max(explained, 0) + max(unexplained, 0)
    for _ in range(_SPREAD_ITERATIONS):
        on_explained = r / (explained_noise + explained_slope * r * spread)
        on_unexplained = (1 - r) / (unexplained_noise + unexplained_slope * (1 - r) * spread)
        precision = r * on_explained + (1 - r) * on_unexplained
        fitted = (on_explained * explained + on_unexplained * unexplained) / precision
        spread = max(fitted, _MIN_SPREAD / math.sqrt(precision))
    return spread


def law_of_contrast(evidence: R2Evidence, r: float, parts: NullParts) -> ChiSquareSum:
    """Step 2. Return the distribution of T D if R2 = r; for gls, before the weight's noise.

    Each part is a weighted chi-square when it is 0 in the population, and nearly normal when it is
    large. So each gets the central terms of its own test, and one noncentral term that carries its
    true size. One distribution then holds at both boundaries and between them.
    """
    # The two noncentral terms are independent, so they are scaled to give D its true variance.
    independent = (1 - r) * parts.explained_variance + r * parts.unexplained_variance
    scaling = 1 - 2 * math.sqrt(r * (1 - r)) * parts.covariance / independent
    on_explained = (1 - r) * evidence.unexplained_df / evidence.explained_df
    weights = np.concatenate(
        [
            [on_explained * scaling * parts.explained_variance],
            [-r * scaling * parts.unexplained_variance],
            on_explained * evidence.explained_weights,
            -r * evidence.unexplained_weights,
        ]
    )
    df = np.ones(len(weights))
    df[:2] = 0  # the first two terms are purely noncentral
    shifts = np.zeros(len(weights))
    shifts[:2] = on_explained * parts.explained_spread, -r * parts.unexplained_spread
    return ChiSquareSum(weights, df, shifts)


def chance_of_smaller_contrast(evidence: R2Evidence, r: float, law: ChiSquareSum) -> float:
    """Step 3. Return the chance that D is smaller than the sample's, if R2 = r.

    The gls weight divides D by a chi-square. Moving that to the other side, as the finite-sample
    test of R2 = 1 does, keeps the interval's level when N is not small beside T.
    """
    contrast = (1 - r) * evidence.explained - r * evidence.unexplained
    if not evidence.is_gls:
        return law.cdf(evidence.nobs * contrast)
    with_weight = ChiSquareSum(
        np.append(law.weights, -contrast),
        np.append(law.df, evidence.unexplained_df),
        np.append(law.shifts, 0.0),
    )
    return with_weight.cdf(0.0)


def tail_shares(evidence: R2Evidence, parts: NullParts) -> tuple[float, float]:
    """Step 4. Return the shares of the level that go to "r is too high" and "r is too low".

    R2 = 1 can only be too high and R2 = 0 only too low, so there the test is one-sided, like the
    tests that are printed beside the interval. It is two-sided once both parts stand clear of
    their noise. A share s below a half is multiplied by ``(2 s)^2``, since that tail is the less
    well approximated. The rule rests on simulation.
    """

    def clarity(spread: float, weights: Array, variance: float) -> float:
        return min(1.0, spread / math.sqrt(_central_variance(weights) + 4 * variance * spread))

    explained = clarity(
        parts.explained_spread, evidence.explained_weights, parts.explained_variance
    )
    unexplained = clarity(
        parts.unexplained_spread, evidence.unexplained_weights, parts.unexplained_variance
    )
    high_share = explained / (explained + unexplained)
    low_share = unexplained / (explained + unexplained)
    return high_share * min(1.0, 2 * high_share) ** 2, low_share * min(1.0, 2 * low_share) ** 2


def weak_factor_allowance(evidence: R2Evidence, alpha: float) -> float:
    """Step 5. Return how much of Q may be only the noise in the betas, at the level alpha.

    Noise in a weak factor's betas pulls its price towards 0, and leaves what it truly explains in
    the pricing errors. So R2 is too low, and the upper end must allow for that. The allowance is
    what Q would lose if the most noise that is plausible were taken out of the betas::

        noise     = sum(xi) q / (df mean(y^2))
        allowance = noise^2 sum_k price_k^2 weakness_k / (1 - noise weakness_k)

    Here xi are the ``unexplained_weights``, and y is the SDF. Sampling error adds about
    ``sum(xi) / (df mean(y^2))`` to the sum of squares of any unit mix of the betas, and q scales
    that up to its upper alpha point. So ``noise weakness_k`` is the share of mix k that may be
    noise, and the second line is the rise in E when each price is corrected for that share.
    """
    weights, df = evidence.unexplained_weights, evidence.unexplained_df
    # The weighted chi-square is close to a scaled one with this many degrees of freedom.
    count = weights.sum() ** 2 / (weights @ weights)
    if evidence.is_gls:
        quantile = f_quantile(alpha, count, df)
    else:
        quantile = special.chdtri(count, alpha) / count
    sdf_second_moment = 1 + evidence.prices @ evidence.prices
    noise = weights.sum() * quantile / (df * sdf_second_moment)

    signal_shares = 1 - noise * evidence.weakness
    max_allowance = evidence.unexplained * (1 - _MIN_SHARE_LEFT)
    if signal_shares.min() <= 0:  # some mix of the betas may be all noise
        return max_allowance
    allowance = noise**2 * evidence.prices**2 @ (evidence.weakness / signal_shares)
    allowance -= _NEGLIGIBLE_ALLOWANCE * math.sqrt(_central_variance(weights)) / df
    return float(np.clip(allowance, 0, max_allowance))


def _least_rejecting_levels(evidence: R2Evidence, r: float) -> tuple[float, float]:
    """Return the least levels at which r is too high and too low, by steps 1 to 4; at most 1."""
    r = min(max(r, _INSIDE), 1 - _INSIDE)
    parts = NullParts.of(evidence, r, total_spread(evidence, r))
    smaller = chance_of_smaller_contrast(evidence, r, law_of_contrast(evidence, r, parts))
    too_high, too_low = tail_shares(evidence, parts)
    return min(1.0, smaller / too_high), min(1.0, (1 - smaller) / too_low)


def _pvalue_towards(evidence: R2Evidence, r: float, boundary: float) -> float:
    """Return the p-value of r, which lies between the estimate and a boundary of 0 or 1."""
    too_high, too_low = _least_rejecting_levels(evidence, r)
    return too_high if boundary == 1 else too_low


def _end(evidence: R2Evidence, alpha: float, estimate: float, boundary: float) -> float:
    """Return the interval's end between the estimate and a boundary, which is 0 or 1."""

    def margin(r: float) -> float:
        # On the normal scale the p-value is nearly linear in r, so the search takes few steps.
        pvalue = min(max(_pvalue_towards(evidence, r, boundary), _MIN_LEVEL**2), 1.0)
        return float(special.ndtri(pvalue / 2) - special.ndtri(alpha / 2))

    if margin(boundary) >= 0:
        return boundary
    if margin(estimate) <= 0:
        return estimate
    return float(brentq(margin, estimate, boundary, xtol=_END_TOLERANCE))


def interval(evidence: R2Evidence, alpha: float) -> tuple[float, float]:
    """Return the values of R2 that are not rejected at the level alpha, with the estimate."""
    cautious = evidence.with_allowance(weak_factor_allowance(evidence, alpha))
    lower = _end(evidence, alpha, evidence.estimate, boundary=0.0)
    upper = _end(cautious, alpha, evidence.estimate, boundary=1.0)
    return lower, upper


def rejects_perfect_fit(evidence: R2Evidence, alpha: float) -> bool:
    """Whether R2 = 1 is rejected before any allowance for weak factors."""
    return _pvalue_towards(evidence, 1.0, boundary=1.0) < alpha


def pvalue(evidence: R2Evidence, r: float) -> float:
    """Return the least level at which r lies outside the ``interval``."""
    if r == evidence.estimate:
        return 1.0
    boundary = 1.0 if r > evidence.estimate else 0.0

    def with_boundary(tested: R2Evidence) -> float:
        # The interval keeps a boundary that is not rejected, and so all that lies before it.
        return max(_pvalue_towards(tested, value, boundary) for value in (r, boundary))

    if boundary == 0:
        return with_boundary(evidence)

    def at_level(alpha: float) -> float:
        return with_boundary(evidence.with_allowance(weak_factor_allowance(evidence, alpha)))

    # The allowance shrinks as the level grows, so one level equals the p-value that it gives.
    if at_level(_MIN_LEVEL) <= _MIN_LEVEL:
        return at_level(_MIN_LEVEL)
    log_level = brentq(
        lambda log_alpha: at_level(math.exp(log_alpha)) - math.exp(log_alpha),
        math.log(_MIN_LEVEL),
        0.0,
    )
    return math.exp(log_level)
