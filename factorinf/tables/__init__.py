"""A paper's tables: models side by side, and one model window by window."""
