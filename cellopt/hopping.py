"""Frequency hopping: its tables and rules, and the public names for a method of your own.

For a model's data, `Choices(with_allocation(network))` lists each TRX's sequences, and `terms_of` gives their costs.

## Tables

An instance has the tables of `fap`. The optional table `allocation` holds the first four columns of a plan. A plan of
`fap` reads as one in which nothing hops.

| A plan's column | Holds |
|---|---|
| `cell`, `trx` | TRX 0 is the BCCH |
| `channel` | The channel of a TRX that does not hop |
| `allocation` | The list of one that does, as `62 65 71` |
| `hsn`, `maio` | Its parameters for GSM's generator |
| `sequence` | In place of those two, the channels to repeat, one a frame |

A run keeps the allocation of its start, and grows a static start into one. `compare`, `formulate`, `export` and
certificates all use one allocation that is the same each time. The plans of `static` and `sequences` have no HSNs, and
can lie below a bound.

## What a plan must keep

- BCCHs and fixed TRXs do not hop, and keep all the rules of `fap`.
- A list holds at most 64 channels that are open to the cell's TCHs, and at least one for each hopping TRX.
- Separations hold in full between a list and a TRX that does not hop, and within a list that several TRXs share.
- Between two lists, each channel of one leaves the other a channel for each of its hopping TRXs. Explicit sequences
  keep every separation in every frame.
- No TRX suffers more than `max_co` or `max_adjacent` from any one other TRX (4.1).

| `synchronisation` | The share of time that two TRXs meet is |
|---|---|
| `full` | counted over `frames` frames from frame 0 |
| `hop` | the exact mean over all differences of frame numbers |
| `async` | the formula of 4.3.3.3. It takes a list's channels as equally likely, which in GSM they nearly are |

## Variables

A trx or cell is a position in the arrays of `network`. A sequence is a row of `Choices.sequences[trx]`. Only TRXs
that hop have variables.

| Variable | In | Meaning |
|---|---|---|
| `x[cell, hsn]` | linear | The cell has the HSN |
| `y[trx, maio]` | linear | The TRX has the MAIO |
| `z[trx, sequence]` | linear | The TRX follows the sequence |
| `w[trx, trx, sequence, sequence]` | linear | The product of two such choices. A prohibited pair has none |
| `worst` | linear | Under `objective=worst`, the worst TRX's interference |
| `one` | linear | The constant 1 |
| `hsn[group]` | native | Which of its allowed HSNs the hopping TRXs of one cell have, counted from 0 |
| `maio[trx]` | native | The TRX's MAIO |
| `sequence[trx]` | native | The TRX's sequence |
| `both[trx, trx]` | native | The two TRXs' sequences as one number |
| `objective` | native | The objective, scaled to a whole number |

## Indicators

| Indicator | Meaning |
|---|---|
| `total`, `trx_mean`, `trx_max`, `trx_std`, `worst_trx` | Of the TRXs' interference, as in Table 4.1 |
| `trx_mean_whole_hits` | Under `async`: `trx_mean` if a hit on any part of a frame spoilt all of it |
| `hopping_trxs`, `mean_list_length` | The allocation's size |
| `horizon_total`, `worst_cumulative`, `worst_frame` | The mean frame, the worst TRX's sum, and the highest value |
| `category_shares` | The time in each quarter of the range up to `worst_frame`. The upper two are bad (4.4.1) |
| `bad_frames_per_trx`, `consecutive_bad_pairs`, `longest_bad_run` | Bad frames, and their runs |
| `close_pairs_per_frame` | Pairs of TRXs that are closer than their separation |

Under `hop` and `async`, those from `horizon_total` on are means over seeded draws of the cells' clocks, and each has
a `_standard_error`.

## Where the thesis is silent

- A list with no allowed channel (4.3.1) stays shorter.
- A TRX with no allowed channel in a frame (4.3.2) takes its static channel, and so does each TRX that this displaces.
  Where separations leave little choice, the worst TRX can then be worse off than under random hopping.
- A cell with no allowed HSN and MAIOs (4.3.3) breaks (4.1) as seldom as it can. `greedy` tries up to 20 orders, and
  returns no plan if all break it. `sequences` does not steer by (4.1).
- In both min-max steps, the least added interference breaks ties.
"""

from cellopt.formulations.hopping.terms import Choices, terms_of
from cellopt.heuristics.hopping.allocation import with_allocation
from cellopt.models.hopping import Hopping as Network
from cellopt.models.hopping import Plan

__all__ = ["Choices", "Network", "Plan", "terms_of", "with_allocation"]
