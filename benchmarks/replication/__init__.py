"""Published figures, and other programs' output, beside factorinf's."""
