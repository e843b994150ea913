"""Bounds for frequency assignment."""
