"""``read_table``: any dated table, wide or long, that is not from French's library."""
