"""Facility location: its tables and rules, and the public names for a method of your own.

## Tables

| Table | Columns, with optional ones in brackets |
|---|---|
| `facilities` | facility, cost, [capacity, location, required, x, y]. A blank capacity is no limit |
| `customers` | customer, demand, [x, y] |
| `links` | customer, facility, [cost, signal]. The cost is for the whole demand. Only listed pairs can serve |
| a plan | facility, customer, [share]. A row with no customer opens a facility that serves nobody |

With coordinates and no `links`, every pair is linked at demand times distance.

| `layout` | Published files | After the counts of facilities and customers |
|---|---|---|
| `orlib` | Beasley's OR-Library | Each facility's capacity and cost. Each customer's demand and costs |
| `holmberg` | Holmberg et al.; Yang et al. | Each facility's capacity and cost. All demands. Costs by facility |
| `avella` | Avella and Boccia's `.plc` | All demands, capacities and opening costs. Unit costs by facility |

No file names its layout. Unless you set it, cellopt takes the one whose line breaks the file has, and in which the
facilities can hold the demand. Failing that, the suffix `.plc` or Holmberg's point after each number decides. A note
names the choice. OR-Library's `capa`, `capb` and `capc` need the setting `capacity`.

## What a plan must keep

Facilities that share a `location` exclude each other. If one of them is `required`, exactly one is open. A customer
with no demand still needs an open facility. Under `best_server`, the strongest facility is the one with the highest
`signal`, or without that column the lowest cost. Shares and capacities are checked to one part in a million.

## Variables

Indices are positions in `Network`'s arrays. `m.I`, `m.J` and `m.K` hold the customers, facilities and links.

| Variable | In | Meaning |
|---|---|---|
| `y[facility]` | all | The facility is open |
| `x[link]` | all | The link's share of its customer's demand. `native` counts whole units of split demand |
| `s[link]` | chain | Under `best_server`, the share on this link and the customer's better ones |

## Indicators

`open_facilities`, `opening_cost`, `serving_cost` and `utilisation`. Slope scaling adds `fractional_facilities`, of its
last linear program.
"""

from cellopt.models.cflp import Network, Plan

__all__ = ["Network", "Plan"]
