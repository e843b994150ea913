"""Bounds for antenna positioning."""
