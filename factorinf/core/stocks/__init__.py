"""The estimators for panels of individual stocks."""
