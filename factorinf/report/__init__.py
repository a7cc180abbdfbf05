"""Summaries, tables and plots. This layer is handed values and imports no model."""
