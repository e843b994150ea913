"""Frequency assignment: its tables and rules, and the public names for a method of your own.

## Tables

Columns and tables in brackets are optional. A COST 259 scenario (`.scen`) is read too, and `--set` overrides its
values. A keyword that is unknown or repeated is refused.

| Table | Columns |
|---|---|
| `cells` | cell, demand, [site, x, y, blocked, co_cell_separation]. `blocked` lists channels, as `5 7 20-24` |
| `relations` | cell, neighbour, [co, adjacent, handover, separation] |
| [`fixed`] | cell, trx, channel |
| a plan | cell, trx, channel, where trx 0 is the BCCH; or a COST 259 `.ass` file |

A start may be partial or infeasible. Channels that an `.ass` start marks as `(channel, 0)` stay fixed, and what the
run proves is then restricted to such plans.

## What a plan must keep

Each TRX has a channel that is in the spectrum, is in the band of its role, and is not blocked in its cell. A fixed TRX
keeps its channel. A separation s means that two channels are at least s apart. A cell's own `co_cell_separation`
replaces the setting. A relation's own `separation` replaces the co-site and handover separation of that direction.

The objective adds up, over all directed relations and all pairs of their TRXs, `co` where the channels are equal and
`adjacent` where they differ by 1.

## Variables

A trx or cell is a position in `Network`'s arrays, and a channel is the channel's own number. In the TRX models,
`m.T` holds the TRXs and `m.F[trx]` their channels. Pairs that cost nothing have no variable.

| Variable | In | Meaning |
|---|---|---|
| `x[trx, channel]` | mifap1, clique | The TRX has the channel |
| `w[trx, trx]` | mifap1, clique, native | The two have one channel. The lower TRX comes first |
| `v[trx, trx]` | mifap1, clique, native | The two have adjacent channels |
| `y[cell, subset]` | mifap2 | The cell has this one of its feasible subsets of channels |
| `w[cell, cell, subset, subset]` | mifap2 | Two subsets that interfere are both chosen |
| `channel[trx]` | native | The TRX's channel |

## Where the thesis leaves `atsa` open

Beta is reset after 200 iterations without a feasible plan, and the first feasible plan is kept whatever the penalties
are. p is drawn from all of [0, 1], as the text says; Table 3.5 has `atsa_least_p=0.25`.
Step 3 uses the interference of both directions, and step 3.2 may place a TRX that has no channel. A descent
takes any move that improves at the present penalties, and lasts until 200 iterations after its own least Theta.
"""

from cellopt.formulations.fap.structure import domains, trx_pairs
from cellopt.models.fap import Network, Plan

__all__ = ["Network", "Plan", "domains", "trx_pairs"]
