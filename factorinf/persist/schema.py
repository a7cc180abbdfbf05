"""The saved format: each kind of object, and the names of its fields.

These names belong to the files that users hold, and not to the classes. To change one, raise
``FORMAT_VERSION`` and add a step to ``migrations``. A new kind needs only its line.
"""

from __future__ import annotations

FORMAT_VERSION = 4

# Each kind's fields are one string, with spaces between the names. These are shared by many kinds.
_MODEL = "sample options"
_FIT = "model options release params covariance"
_PANEL = (
    "values weights names response row_labels entities dates date_labels entity_codes date_codes "
    "chosen_dates missing_rows unlagged_rows weights_name formula formula_coding formula_names"
)
_TEST = "name null statistic pvalue distribution df notes details"
_TABLE = "header rows frame title notes rules stubs align label"

_FIELDS = {
    # Wrappers for the content of an array, and for a value whose class cannot inherit from Saved
    "bytes": "content",
    "value": "value",
    # Data
    "sample": "returns factors factor_names asset_names dates row_labels dropped_rows formula "
    "formula_variables formula_names riskless_rate asset_blocks",
    "formula names": "constants modules pickles python patterns",
    "sample rows": "sample packed_mask",
    "panel": _PANEL,
    "panel of betas": f"{_PANEL} window min_obs rows_without_betas traded_factors",
    # Models and their fits
    "twopass": _MODEL,
    "sdf": _MODEL,
    "apt": _MODEL,
    "factor regression": _MODEL,
    "tradable premia": _MODEL,
    "stock premia": _MODEL,
    "gmm": _MODEL,
    "three-pass": _MODEL,
    "double selection": _MODEL,
    "fama-macbeth": "panel intercept absent",
    "twopass results": _FIT,
    "sdf results": _FIT,
    "apt results": _FIT,
    "factor regression results": _FIT,
    "tradable premia results": _FIT,
    "stock premia results": _FIT,
    "gmm results": _FIT,
    "three-pass results": _FIT,
    "double selection results": _FIT,
    "fama-macbeth results": _FIT,
    # Inference
    "test": _TEST,
    "comparison": f"{_TEST} difference relation measures steps alpha nobs measure facts "
    "std_error bootstrap_ratios jackknife",
    "multiple test": f"{_TEST} measure facts rivals",
    "jackknife": "estimate numerator denominator covariance df low high squared reason",
    "r2 inversion": "estimate explained unexplained explained_weights unexplained_weights "
    "series_variance nobs is_gls explained_df unexplained_df weakness prices",
    "bootstrap": "terms measure sample replications failed_reps scheme jackknife inversion "
    "return_terms",
    "confidence set": "method alpha subject term region names parameters estimates covariance "
    "ex_ante premia factor_means redundant notes cosines",
    "region": "errors spread nobs cutoff contrast factors simulated factor_rows cosines",
    "separate sets": "sets strength cutoff",
    "posterior": "fit draws rsquared_draws",
    "bayes selection": "sample intercept weight psi prior_sharpe prior_inclusion sweeps draws "
    "prices price_errors inclusion inclusion_errors unsettled members probabilities model_errors",
    "screening": "steps results level maxlags",
    "monte carlo": "results failed_reps",
    "power curve": "rates alpha reps",
    # Reports
    "latex": "code text",
    "facts": "items",
    "summary": "title parts",
    "diagnosis": "title checks notes noise rsquared period_moves period_limit",
    "table": _TABLE,
    "comparison table": f"{_TABLE} differences pvalues tests fits",
    "subperiod table": f"{_TABLE} results sets",
    "spanning table": f"{_TABLE} results",
}
FIELDS = {kind: frozenset(names.split()) for kind, names in _FIELDS.items()}
