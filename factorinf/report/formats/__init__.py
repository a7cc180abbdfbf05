"""The layout of a table, and one module for each format that draws it."""
