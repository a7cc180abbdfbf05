"""Readers of French's library files, and of dated tables as people save them.

A file passes through these folders in order:

1. ``formats`` turns its bytes into rows of cells or, for another program's file, into a DataFrame.
2. ``layout`` finds the table among the rows.
3. ``french`` or ``other_tables`` builds the result. Each starts from its ``reader.py``.

``cells`` holds what all of them share.
"""

from .french.reader import is_french, read_french
from .other_tables.reader import read_table

__all__ = ["is_french", "read_french", "read_table"]
