"""Bounds for cell identities."""
