"""Constructions, local searches and neighbourhoods."""
