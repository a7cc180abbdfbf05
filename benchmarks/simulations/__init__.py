"""How often intervals cover and tests reject, in seeded simulations."""
