"""Workbook and csv files: reading them into grids, and building the templates."""
