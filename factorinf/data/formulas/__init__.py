"""The one formula evaluator, for wide tables and long ones."""
