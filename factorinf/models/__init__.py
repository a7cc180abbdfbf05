"""One model and its results in each small package, thin over the core."""
