"""How long the package takes, and how much memory it needs."""
