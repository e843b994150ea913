"""Antenna positioning with separations: what it adds to `app1`, and the public names for a method of your own.

A plan has two more columns, `separated_by_1` and `separated_by_2`. Each lists antennas with spaces between, quoted as
in a shell where an id needs it. A pair need be listed only once.

If an antenna blocks a share of its traffic, that share of each of its pixels overflows to the pixel's second server.
That server must cover the pixel, be within `overflow_margin`, and be separated from the first. TRXs, costs and limits
count traffic after overflow. Overflow has no compact linear form, so the models bound a flow for each pair, and a cut
fixes the flows of a plan that they misjudge.

## Variables

The models have the variables of `app1`, and these.

| Variable | In | Meaning |
|---|---|---|
| `apart[antenna, antenna, gap]` | app2, cover, native | The two are separated by at least this gap, 1 or 2 |
| `leaks[antenna, antenna, level, gap]` | app2, native | The second has this level and at most this gap |
| `overloaded[antenna]` | app2, cover, native | The antenna blocks traffic before overflow |
| `flow[antenna, antenna]` | app2, cover, native | The overflow from the first to the second, in steps as `blocked` |
"""

from cellopt.models.app import Plan
from cellopt.models.app import SeparatedNetwork as Network

__all__ = ["Network", "Plan"]
