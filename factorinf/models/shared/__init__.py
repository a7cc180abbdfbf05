"""What the models share: statsmodels' interface, saving, and the parts of a summary."""
