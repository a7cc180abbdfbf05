"""Efficient GMM (Hansen 1982) for linear factor models.

Read `fit.py` first: it has the estimators and their influence series. `conditions.py` says what a
model must supply, and `discount.py` and `premium.py` are the two models. `spread.py` estimates the
moments' variance, and `search.py` minimises the criterion. All share one notation::

    theta   the p standardised parameters
    g_t     the m moments in period t, with mean gbar
    G       the derivative of gbar in theta, m x p
    S       the long-run variance of g_t
    W       the weighting matrix: the inverse of S, at this theta or at an earlier one
    a       a combination of the moments; at a point of the search it is W gbar
    w_t     the weight of period t in every mean, which is 1 / T in the sample itself
"""
