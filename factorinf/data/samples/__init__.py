"""The last step: complete, checked rows, as a Sample for time series or a Panel for stocks.

- ``sample`` and ``panel`` define the two.
- ``from_wide`` builds a Sample, after trying ``short_cut``; ``controls`` adds factors
  to one. ``from_long`` builds a Panel. Both builders drop rows by the rules in ``missing``.
- ``rolling_sample`` builds the input of rolling betas, which keeps its gaps.
- ``new_data``, ``terms`` and ``scaled_terms`` go back to the formula of a fitted model, for
  predictions and for tests of whole terms.
"""
