"""Readers of French's library files and of dated tables as people save them."""

from .french.reader import is_french, read_french
from .other_tables.reader import read_table

__all__ = ["is_french", "read_french", "read_table"]
