"""Formulas, dates, alignment, validation and readers: from files to one checked sample."""
