"""Worksheet functions for size and power."""

__all__: list[str] = []
