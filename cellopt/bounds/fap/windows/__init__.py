"""Bounds by column generation over MIFAP2's subsets and the patterns of two neighbouring channels."""
