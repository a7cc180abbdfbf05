"""Efficient GMM: the conditions, their weight, the search, and the estimates with their series."""
