"""Bounds for facility location."""
