"""Data calibrated to a fit, and a user's own size or power study."""
