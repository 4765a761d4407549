"""Grids of cells to clean data: the only layer that guesses or forgives."""
