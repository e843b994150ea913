"""Antenna positioning: its tables and rules, and the public names for a method of your own.

## Tables

`app1` and `app2` read the same tables and settings. Columns and tables in brackets are optional.

| Table | Columns |
|---|---|
| `antennas` | antenna, site, powers (dBm, with spaces between), [cost, force (`on` or `off`), x, y, azimuth] |
| `pixels` | pixel, traffic (subscribers), [x, y] |
| `gain` | antenna, pixel, gain_db. A pair that is not listed has no signal |
| [`sites`] | site, cost |
| [`reference`] | A plan. Searches start from it, and reports show it |
| a plan | antenna, power, [channels]. An antenna is off if its power is blank or it is not listed |

## What a plan must keep

A limit that is absent is free, and `none` frees a stored one. `as_good_as` replaces the stored limits, and a limit
that is set beside it wins over both. Of equal signals, the antenna listed first serves.

An active antenna gets the fewest TRXs that carry its traffic, and at least one. By default, 1 to 4 TRXs carry 132.1,
405.5, 709.3 and 1,027.3 subscribers, as in Table 2.5. Traffic beyond that is blocked, and unused capacity is excess.
Levels are compared to a millionth of a dB, and limits to one part in a billion. A mean CIR is the mean in dB over the
covered pixels that have any interference.

Under the setting `channels`, each active antenna lists a channel of that spectrum for each TRX, with spaces between.
They lie 3 apart within an antenna, 2 within a site, and as far as the plan's separations say. The CIR on channels has
every TRX on the air, and a cell's traffic spread evenly over its TRXs. `objective_without_spectrum` is the method's
best value before channels were assigned. Bounds ignore the spectrum, so they still hold.

Received powers span ten orders of magnitude, so a solver can pass a pixel that the evaluator fails. The models' rows
err on the side that keeps the bound valid, and a misjudged plan is cut off. An exported model lacks those cuts, so it
is a relaxation.

## Variables

Indices are positions in `Network`'s arrays. A choice that is already decided has no variable.

| Variable | In | Meaning |
|---|---|---|
| `x[antenna, level]` | app1, cover, native | The antenna runs at this level, from 1 up |
| `low[pixel]` | app1, cover, native | The pixel is covered, and below the CIR target |
| `any_on[group]` | app1, cover, native | One of a pixel's strongest signals is on. Differences say who serves |
| `blocked[antenna]` | app1, cover, native | Its blocked traffic, in steps of 1e-5 of a full antenna's capacity |
| `open[site]` | all | The site is open |
| `trx[antenna, count]` | all | The antenna has at least so many TRXs |
| `one[0]` | all | The constant 1 |
| `on[antenna]` | reach | The antenna is on |
| `covered[group]` | reach | The pixels that the same antennas reach are covered |

## Generated networks

A preset's reference plan opens sites one by one, each where it most shortens the traffic's distance to a site, and
runs their antennas at the middle power. Of the pairs that interfere most, it separates 2 an antenna by two channels
and the next 5 by one. The limits are that plan's own values. A site costs 10, and an antenna 2. With `--sectors`, each
sector may run from 6 dB under its listed power to 4 dB over, and the list itself is the reference plan.

`greenfield-fitted` and `upgrade-fitted` are fitted to what Tables 2.6 and 2.10 say of the operator's plans. Their
reference plans have that many sites, antennas and separations, and separate the cells that lie nearest to each other.

## Where the thesis leaves `tabu` open

There are 20 iterations of stabilisation to 2 of constraint management, and 400 before a diversification. An
intensification takes 5% of the overlapping antennas. The tenure of 20 shrinks in a small network. Interference
management 1 hears only the pixels that count in the objective. Where no site has a single active antenna, the repair
for sites thins out one with the fewest. TRXs are repaired as antennas and excess capacity are.
"""

from cellopt.models.app import Network, Plan

__all__ = ["Network", "Plan"]
