"""Confidence sets that invert a test: Hotelling's and Fieller's, and the interval for R2."""
