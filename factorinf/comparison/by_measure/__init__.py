"""The steps of a comparison, and their statistics for each measure of fit."""
