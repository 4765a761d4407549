"""Worksheet functions for aggregate losses."""

__all__: list[str] = []
