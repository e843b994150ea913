"""Radio link frequency assignment: its files, and the public names for a method of your own.

## Published formats

A CALMA folder has `var`, `dom`, `ctr` and perhaps `cst`, with or without `.txt`, in either case. Class 0, or none, is a
hard constraint or a fixed link. The classes 1 to 4 cost what `cst` says. Where it is silent they cost 1000, 100, 10 and
1, and the result notes that. Some CALMA instances ask for the fewest frequencies or the least span. `rlfap` only finds
a feasible plan for those, and says so.

A fixed-spectrum file has a line `p band LINKS CONSTRAINTS`, and then lines `e LINK OTHER DISTANCE WEIGHT`. Links count
from 0, and a weight of 1e8 or more is hard. The file does not give the channels, so set `channels`.

## Tables

Columns and tables in brackets are optional.

| Table | Columns |
|---|---|
| `links` | link, [frequencies, present, move_cost, fixed]. `frequencies` is a list such as `5 7 20-24` |
| `constraints` | link, other, distance, [exact, cost]. A blank cost makes the constraint hard |
| [`costs`] | link, frequency, cost: a further cost of that choice |
| a plan | link, frequency |

A constraint asks that two frequencies be more than `distance` apart, or exactly so far if `exact` is set. The objective
adds the costs of broken constraints, the `move_cost` of each link that leaves its `present` frequency, and `costs`.

## Variables

The models are stated on units. A unit is a duplex pair or a lone link, and each of its values gives its links their
frequencies. With `reduce=false`, units are links, and values are their frequencies
in rising order. A rule on `d.uses[link, frequency]` needs none of this. Under rules, no value is removed
as dominated.

| Variable | In | Meaning |
|---|---|---|
| `x[unit, value]` | assignment, pairs, native | The unit has the value |
| `z[constraint]` | assignment, native | This soft constraint, of those between units, is paid for |
| `y[unit, unit, value, value]` | pairs | The two units have these values. The lower unit comes first |
| `f[link]` | native | The link's frequency |
"""

from cellopt.rlfap import wiring as wiring
from cellopt.rlfap.network import Network, Plan

__all__ = ["Network", "Plan"]
