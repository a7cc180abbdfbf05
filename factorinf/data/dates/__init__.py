"""The one calendar: how dates are spelt, how often they come, and which is before which."""
