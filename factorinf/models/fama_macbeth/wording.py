"""The facts and sentences of a Fama-MacBeth summary."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.variance.long_run import LongRun
from ...data.dates.calendar import describe_span
from ...data.samples.panel import BetaPanel, Panel
from ...inference.lags import describe_lags
from ...inference.traded_premia import PremiumGap
from ...report.numbers import format_number
from .periods import Periods

NOISY_BETAS = (
    "Fama-MacBeth standard errors ignore the noise in the rolling betas. That noise also biases "
    "the premia, usually towards 0 and most for single stocks, and can make a useless factor look "
    "priced."
)


def facts(
    periods: Periods, nassets: int, rsquared: float, rsquared_adj: float
) -> list[tuple[str, str]]:
    """Return the facts about the sample and the fit."""
    panel = periods.panel
    counts = periods.counts[periods.used]
    items = [("Formula", panel.formula) if panel.formula else ("Response", panel.response)]
    items.append(("Sample", describe_span(panel.dates[periods.used])))
    if isinstance(panel, BetaPanel):
        items.append(("Window of the betas", panel.window_text))
    items += [
        ("Periods (T)", str(len(counts))),
        ("Assets" if isinstance(panel, BetaPanel) else "Stocks", str(nassets)),
        ("Observations", str(counts.sum())),
        ("Per period", f"{counts.mean():.1f} ({counts.min()} to {counts.max()})"),
        ("Average R2", format_number(rsquared, 3)),
        ("Average adjusted R2", format_number(rsquared_adj, 3)),
        ("Weights", panel.weights_name or "equal"),
    ]
    rows_by_cause = {
        "missing values": panel.missing_rows,
        "no history for a lag": panel.unlagged_rows,
        "no beta from the window": panel.rows_without_betas if isinstance(panel, BetaPanel) else 0,
    }
    dropped = [f"{rows} ({cause})" for cause, rows in rows_by_cause.items() if rows]
    if dropped:
        items.append(("Rows dropped", ", ".join(dropped)))
    return items


def error_facts(long_run: LongRun, degrees: float) -> list[tuple[str, str]]:
    """Return the facts about the standard errors."""
    return [
        ("Covariance", "Fama-MacBeth"),
        ("Lags", describe_lags(long_run)),
        ("P-values from", f"t({degrees})"),
    ]


def method_note(periods: Periods) -> str:
    """Return the paragraph that says what the estimates and R2 are."""
    panel = periods.panel
    if isinstance(panel, BetaPanel):
        opening = (
            "Each period's returns are regressed across the assets on betas from the window "
            "before that period. A factor's coefficient is its premium: the average of its slopes "
            "in those regressions."
        )
    else:
        opening = (
            "There is one regression across the stocks in each period, and each coefficient is "
            "the average of its estimates in them."
        )
    # R2 is uncentred in a period whose regressors span no constant.
    is_centred = periods.fits.spanned[periods.used].all()
    explained = "variance across the assets" if is_centred else "sum of squared returns"
    return (
        f"{opening} Its standard error comes from how much they vary over time. R2 is the share "
        f"of one period's {explained} that its regression explains. Useless regressors raise it "
        "too, and it is not the R2 of mean returns that fi.twopass gives."
    )


def slopes_question(panel: Panel) -> str:
    """Return the question that the test of all the slopes answers."""
    if isinstance(panel, BetaPanel):
        return "Is any premium other than 0?"
    return "Is any average slope other than 0?"


def traded_note(gaps: Sequence[PremiumGap], scale: float) -> str:
    """Return the remark on traded factors whose premia are far from their means, if any are."""
    if not gaps:
        return ""
    return (
        "If a factor is an excess return, its premium in a true model is its mean. But "
        f"{', and '.join(gap.describe(scale) for gap in gaps)}. The cause may be a wrong model, "
        "or noise in the betas."
    )


def sample_notes(periods: Periods, long_run: LongRun) -> list[str]:
    """Return the notes on the periods and returns that were left out."""
    notes = [*periods.notes(), *periods.partial_term_notes()]
    ticks = periods.ticks
    skipped = ticks[-1] - ticks[0] + 1 - len(ticks)
    if skipped and long_run.lags and not long_run.cosines:
        notes.append(f"Lags follow the calendar, in which {skipped} periods have no estimate.")
    panel = periods.panel
    counts = periods.counts[periods.used]
    is_balanced = counts.min() == len(panel.entities) and not skipped
    if isinstance(panel, BetaPanel) and panel.min_obs is None and not is_balanced:
        notes.append(
            "A beta needs a return in every period of its window, so one gap keeps an asset out "
            "for a whole window. min_obs= accepts fewer returns."
        )
    return notes


def known_regressors_note(panel: Panel) -> str:
    """Return the last paragraph, which names the models that allow for estimated betas."""
    if isinstance(panel, BetaPanel):
        return (
            "If betas are constant over time, fi.twopass gives errors that allow for that noise "
            "on portfolios, and fi.stock_premia removes the bias on stocks."
        )
    return (
        "These errors take the regressors as known, so they ignore estimation error in betas, if "
        "you used any. For factor premia that allow for it, use fi.stock_premia, or TwoPass "
        "(fi.twopass) on portfolios."
    )
