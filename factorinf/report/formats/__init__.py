"""The layout and panels of a table, and one module for each format that draws it."""
