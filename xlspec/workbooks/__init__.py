"""Workbook and csv files: reading them into grids, and building the templates."""

from xlspec.workbooks.book import Book
from xlspec.workbooks.files import read_file

__all__ = ["Book", "read_file"]
