"""Worksheet functions for run-off triangles."""

from xlspec.functions.triangle_splits import bartlett_split, split_map, split_scan

__all__ = ["bartlett_split", "split_map", "split_scan"]
