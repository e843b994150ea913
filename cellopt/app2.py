"""Antenna positioning with separations: what it adds to `app1`, and the public names for a method of your own.

A plan has two more columns, `separated_by_1` and `separated_by_2`. Each lists antennas with spaces between, quoted as
in a shell where an id needs it. A pair need be listed only once.

If an antenna blocks a share of its traffic, that share of each of its pixels overflows to the pixel's second server.
That server must cover the pixel, be within `overflow_margin`, and be separated from the first. TRXs, costs and limits
count traffic after overflow. Overflow has no compact linear form, so the models bound a flow for each pair, and a cut
fixes the flows of a plan that they misjudge.
"""

from cellopt.models.app import Plan
from cellopt.models.app import SeparatedNetwork as Network

__all__ = ["Network", "Plan"]
