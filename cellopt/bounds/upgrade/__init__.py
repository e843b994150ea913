"""Bounds for capacity upgrades."""
