"""The Bayesian methods of Bryzgalova, Huang and Julliard (2023)."""
