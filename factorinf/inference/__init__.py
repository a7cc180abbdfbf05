"""Tests, intervals, sets and the bootstrap, for any model; and what they ask of a fit."""
