"""Cell identities: their tables and rules, and the public names for a method of your own.

## Tables

Columns in brackets are optional. `cells` or `sectors` is needed, and one table of pairs or a `reuse_distance`.

| Table | Columns | Notes |
|---|---|---|
| `cells` | cell, [pci, frequency, site, locked, x, y, longitude, latitude] | `pci` is the live PCI. x, y are metres |
| `neighbours` | cell, neighbour, [weight] | Directed. A repeated row counts once |
| `second_neighbours` | cell, neighbour, [weight] | Confusion pairs. List both directions to count as Gui does |
| `interference` | cell, neighbour, weight | Directed. Repeated rows add up |
| `separations` | cell, neighbour, [modulus] | Pairs that must differ mod `modulus`, or in PCI where it is blank |
| `free` | cell | The cells that may change. Every other cell with a live PCI is locked |
| `reports` | cell, neighbour, power, neighbour_power | A row for each neighbour in a measurement report, in dBm |
| `power` | cell, point, power or power_dbm | What each cell delivers to each square. `power` is linear |
| `sectors` | a sheet of cells | Stands in for `cells` and `reports`, which are simulated |
| a plan | cell, pci | A cell that is left out keeps its live PCI |

Rows across two frequencies are ignored. Rows that name an unknown cell, or pair a cell with itself, are skipped with
a warning. A sheet is given 60 simulated users a cell and 8 dB of shadowing. Each user reports up to eight cells
within 12 dB of its server.

| Matrix | Comes from |
|---|---|
| A | The `weight`, or 1, of each pair in `neighbours`; 1 for each in `reports`; plus the weight from `power` |
| B | `second_neighbours`. Without that table it is 1, both ways, for two neighbours of one cell |
| W | `interference`; without it, the weights from `power`; without those, A |

In Andrade's files all three kinds of neighbour must differ, and top neighbours must differ mod `module_k`. The
objective counts regular neighbours that are equal mod `module_k`. Shuffles and then changes break ties. Given as a
plan, such a file stands for its own `feasible_solution`, from which no method starts.

## What a plan must keep

A site rule applies to the cells of one site on one frequency. If locked cells break their site's run, its other cells
need only differ. A locked cell keeps its PCI, even one outside `pcis`. A hard rule that two locked cells break is
counted and noted, and the instance stays feasible. A new cell, with no live PCI, is never a change. The fewest changes
are proved only on a small instance whose gap is closed.

## Variables

A cell is a position in `Network`'s arrays, and a pci is the PCI itself. Locked cells have no variables. The
modulus 1008 stands for equal PCIs.

| Variable | In | Meaning |
|---|---|---|
| `x[cell, pci]` | bqp, linear, residue | The cell has the PCI. `residue` has it only for PCIs that a rule names |
| `mod[modulus].y[cell, residue]` | linear | Its PCI has this residue |
| `mod[modulus].v[cell, cell]` | linear, residue | The two have one residue |
| `z[cell, residue]` | residue | Its PCI has this residue mod the least common multiple of the moduli |
| `pci[cell]` | native | The cell's PCI |
| `quotient[modulus, cell]` | native | That PCI divided by the modulus |
| `residue[modulus, cell, residue]` | native | Its PCI has this residue |
| `equal[modulus, cell, cell]` | native | The two have one residue |

## Indicators

`collisions`, `confusions`, `modN_conflicts` and `modN_weight` count ordered pairs, as the objective does. There are
also `changes` and `pcis_used`, and where they apply `shuffles` and `broken_between_locked`.
"""

from cellopt.models.pci import Network, Plan

__all__ = ["Network", "Plan"]
