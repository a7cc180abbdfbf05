"""The estimators for portfolios. GMM and the estimators for stocks have folders of their own."""
