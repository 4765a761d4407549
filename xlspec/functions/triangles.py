"""Worksheet functions for run-off triangles."""

__all__: list[str] = []
