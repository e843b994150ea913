"""Capacity upgrades: their tables and rules, and the public names for a method of your own.

## Tables

| Table | Columns, with optional ones in brackets |
|---|---|
| `options` | location, option, [existing, cost]. A location with no existing option gets the option `none` |
| `cells` | cell, location, option, [power_dbm]; and without `gain`, the columns of a sheet of cells |
| `pixels` | pixel, demand in Mbit/s, [x, y]. Pixels with no demand are left out |
| [`gain`] | cell, pixel, gain_db. A pair that is absent receives nothing |
| a plan | location, option; or a plan for the instance from `to_cflp`. A location that is absent stays as it is |

Without `gain`, the radio model predicts the gains from coordinates. That takes 4 bytes for every pair of cell and
pixel. `preset:amersfoort` looks for `amersfoort/sectors.csv` and `amersfoort/dwellings.csv` under `$CELLOPT_DATA`.

## What a plan must keep

All cells share one carrier. A tie between servers goes to the one that is listed first. Where a cell is over the
limit, each of its pixels has the overload traffic `demand * (load - limit) / load` (A.2.1). No pixel may have more than
`tolerated_overload`, and no load may be above 1. A network whose loads have no fixed point is overloaded. With
`assignment_db`, a pixel is shared among the cells within three deviations of its best.

## Variables

An option is a position in `Network`'s arrays. In `milp` and `shannon`, only the allowed options are counted.

| Variable | In | Meaning |
|---|---|---|
| `y[option]` | all | The option stands |
| `x[link]` | milp, shannon | An option serves a class of pixels that rank the options alike |
| `x[group]` | exact | A cell serves those of its pixels that have the same stronger options |

## Indicators

| Indicator | Meaning |
|---|---|
| `upgrades`, `sectorisation`, `micro`, `macro` | The locations that change, in all and by kind |
| `max_load` | The highest load. It is null where there is no fixed point |
| `overloaded_cells`, `overload_mbps` | The cells over the limit, and all overload traffic |
| `carried_mbps` | The demand that is carried. A cell at load 2 carries half of its own |
| `mean_throughput_mbps`, `edge_throughput_mbps` | A user's rate times 1 - load: the mean and the 5th percentile |
| `milp_cost`, `milp_upgrades`, `milp_max_load` | Of the plan of `milp` before its repair, or null if it has none |
| `iterations_to_best`, `accepted_to_best` | The work of `swap` or `two-step` until its best state, as in section 6.3 |

## Generated networks

The presets that end in `-fitted` have the thesis's 63 macro sites, and are fitted to the traffic and loads of section
5.4.1. Their hotspots are those of Table B.2, at places that the seed draws. A draw is repeated until it passes the
checks of section 6.1, at most 30 times. The hotspots of the other presets were placed with results in view.

## A cell's capacity in `milp`

| `capacity` | Section | Is |
|---|---|---|
| `average` | 5.4.1 | The limit times traffic over summed load, at the traffic that today's network just carries |
| `calibrated` | 5.4.2 | The least with which the model accepts today's network at that traffic |
| `shannon` with `sinr_weights` | 5.4.3 | The weighted Shannon rate. The weights are assumed, so there is no bound |
| `shannon` | Theorem 3 | Proven: its best pixels at optimistic rates, until the load limit |

## Why the bounds hold

::: cellopt.formulations.upgrade.cuts
"""

from cellopt.models.upgrade import Network, Plan

__all__ = ["Network", "Plan"]
