"""Worksheet functions for claim counts."""

__all__: list[str] = []
