"""Bounds for pilot power."""
