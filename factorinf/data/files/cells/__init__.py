"""Rows of cells, as a text file or a sheet holds them, and the numbers that cells spell."""
