"""The mathematics: arrays in and out, with any leading axes taken as a batch of samples.

``moments``, ``moments_with_gaps``
    The sample moments and the first-pass regression.
``projection``
    Weighted least squares across assets: the second pass.
``estimators``, ``gmm``, ``stocks``
    The estimators, with their influence series.
``variance``
    Variances from influence series, over the long run, and by the jackknife.
``hypotheses``, ``sets``, ``distributions``
    Test statistics, the confidence sets that invert them, and their distributions.
``linalg``, ``threads``
    Matrix helpers, and control of BLAS threads.

The notation follows Kan, Robotti and Shanken (2009), whose working paper the equation numbers refer
to. A module's docstring says where it differs::

    T, N, K, p       the numbers of periods, test assets, factors and parameters
    R_t, r_t, f_t    returns, demeaned returns and demeaned factors
    mu1, mu2         the means of the factors and of the returns
    V11, V21, V22    their covariances, all divided by T
    beta, eps_t      the first pass: beta = V21 V11^-1 and eps_t = r_t - beta f_t
    X, W             the second pass's regressors (``design``) and weighting matrix
    H, A             H = (X'WX)^-1 (``bread``) and A = H X'W (``portfolios``)
    g, g1, e         the estimates A mu2, their factor block, and the pricing errors mu2 - X g
    Q, Q0            e'We (``distance``), and the same for the errors e0 of a fit without factors
    y_t              the stochastic discount factor (SDF)
    u_t, v_t         e'W r_t and e0'W r_t
    h_t              an influence series: the estimate's variance is its long-run variance over T

Returns are T x N. Every other series has time on its last axis, unless its docstring says not.
"""
