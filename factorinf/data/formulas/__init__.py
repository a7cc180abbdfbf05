"""The formula evaluator, which serves both wide tables and long ones.

A formula such as ``"returns - rf ~ mkt + lag(cay)"`` passes through these modules in turn:

- ``syntax`` parses the text, after ``patterns`` has written out any ``cols("FF25_*")``;
- ``variables`` finds the names in the data, and gives the variables the same rows;
- ``evaluate`` computes the assets (``left``) and the factors (``right``), in a ``scope`` that
  holds the variables and functions such as ``lag``;
- ``captured`` keeps what the formula took from the calling code, for later predictions.

``size`` refuses a formula that would expand too far, and ``comparisons`` keeps a missing value
from passing for False. ``idle`` finds the parts that do nothing, and ``settings`` the arrays that
are no data.
"""
