"""Worksheet functions for loss distributions."""

__all__: list[str] = []
