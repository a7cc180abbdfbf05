"""Summaries, tables and plots. This layer is given values, and imports no model."""
