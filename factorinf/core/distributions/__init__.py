"""The distributions that p-values and critical values come from."""
