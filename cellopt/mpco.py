"""Pilot power with overlap: its tables and rules, and the public names for a method of your own.

## Tables

Only `power` is needed. Columns in brackets are optional.

| Table | Columns | Notes |
|---|---|---|
| `power` | cell, point, power | In watts or any linear unit, not in dBm. A missing row is out of reach |
| `overlap` | cell_a, cell_b, [points, fraction] | A fraction is of the points that both reach, rounded up |
| `cells` | cell, [min_power, max_power, x, y, azimuth] | It need not list every cell |
| `points` | point, [x, y] | A point listed here must be covered, even if `power` never names it |
| a plan | cell, power | |

Where a pair has two needs, the larger holds. OR-Library's set covering files are read too, by the reduction of
Proposition 1, and the objective is then the cover's cost.

More power never breaks coverage or overlap. So if full power is no plan, the instance is found infeasible before any
solver starts. An equation or a lower limit in a rule of yours can push a cell to a power that no point needs. The
models then give that cell a continuous variable, which CP-SAT takes only if `levels` is set.

## Variables

A cell or point is a position in `Network`'s arrays. A level counts from 0 among those that preprocessing leaves
the cell. `m.LEVELS` holds the pairs of cell and level.

| Variable | In | Meaning |
|---|---|---|
| `x[cell, level]` | f1, f2 | The cell runs at exactly this level |
| `s[cell, cell, point]` | f1 | Both cells of a pair cover the point |
| `y[cell, level]` | cumulative, native | The cell runs at this level or above |

## Indicators

`uniform_power` is the least total with one power for all cells, and `saving_against_uniform` is the share of it that
the plan saves. There are also `mean_power`, `peak_power`, `mean_cells_per_point`, `uncovered_points` and
`pairs_short_of_overlap`.

## Generated networks

Three-sector sites stand on a shaken lattice that is denser in the centre. Gains come from the radio model at 2000 MHz.
A pilot is heard where it is 1% of all that is received, with every cell at 20 W. The best-served pixels are the test
points, and one cut-off in power gives the mean reach of the paper's Table 1. The pairs are those that share the most
points. With `--sectors`, the area reaches 500 m beyond your sectors, or with `--traffic` is the pixels that have some.

In the presets that end in `-fitted`, the test points are the pixels nearest to the sites. The shadowing is about twice
the setting, and independent between sites. A loss from buildings is fitted to the paper's cost of overlap.
"""

from cellopt.models.mpco import Network, Plan

__all__ = ["Network", "Plan"]
