"""Confidence sets that allow for weak factors, and the exact tests that they invert."""
