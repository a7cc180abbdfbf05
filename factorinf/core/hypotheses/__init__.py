"""Test statistics: of restrictions, of rank, and of one model against another."""
