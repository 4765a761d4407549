"""Claim counts: moment tests of the Katz and mixed Poisson families, fits, and power."""
