"""A small instance and a plan of each problem, with every table and column, and ways to compare what is read."""

import dataclasses
import json
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

import cellopt

IDS = ("007", "1E5", "NA", "Zürich")


@dataclass(frozen=True)
class Sample:
    """Tables, and `plan`, are rows parted by `|`, of cells parted by commas. `@0` to `@3` stand for ids.

    Marks stand before a column's name: `!` is required, `*` is part of the key, `#` holds a number,
    and `+` a number that is never negative.
    """

    problem: str
    settings: dict
    tables: dict

    def marks(self, table):
        names = self.tables[table].split("|")[0].split(",")
        return {name.lstrip("!*#+"): name[: -len(name.lstrip("!*#+"))] for name in names}

    def rows(self, table, ids=IDS):
        def cell(column, text):
            if text[:1] != "@":
                return text
            return shlex.quote(ids[int(text[1])]) if column.startswith("separated_by") else ids[int(text[1])]

        columns, body = list(self.marks(table)), self.tables[table].split("|")[1:]
        return [columns, *(list(map(cell, columns, row.split(","))) for row in body)]

    def write(self, folder, ids=IDS, save=None):
        """The instance goes into `folder`, and the plan into a folder of its own below it."""
        (folder / "plans").mkdir(parents=True)
        lines = ["[settings]", *(f"{key} = {json.dumps(value)}" for key, value in self.settings.items())]
        (folder / "instance.toml").write_text("\n".join(lines) + "\n")
        for table in self.tables:
            self.path(folder, table).write_bytes((save or as_csv)(self.rows(table, ids), self.marks(table)))
        return folder

    def path(self, folder, table):
        return folder / ("plans/plan.csv" if table == "plan" else f"{table}.csv")

    def read(self, folder):
        instance = cellopt.read(self.problem, folder)
        return instance, cellopt.read_plan(instance, self.path(folder, "plan"))


def as_text(rows, separator=",", end="\n"):
    def field(text):
        return '"' + text.replace('"', '""') + '"' if set(text) & {separator, '"', "\n"} else text

    return "".join(separator.join(map(field, row)) + end for row in rows)


def as_csv(rows, marks=None):
    return as_text(rows).encode()


def content(value):
    """An instance or a plan as plain values that compare with `==`, without the names that come from its folder."""
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if field.name != "name"]
        return {name: content(getattr(value, name)) for name in fields}
    if sparse.issparse(value):
        return content(value.toarray())
    if isinstance(value, np.ndarray | pd.Index | tuple | list):
        return [content(item) for item in value]
    return "nan" if isinstance(value, float | np.floating) and np.isnan(value) else value


_FAP = {
    "cells": "!*cell,site,!+demand,#x,#y,blocked"
    "|@0,@1,2,0.5,-20,|@1,@1,1,0.5,-20,3-4 9|@2,@2,2,1200,7.25,|@3,@3,1,90,5,",
    "relations": "!*cell,!*neighbour,+co,+adjacent,+handover,+separation"
    "|@0,@2,0.25,0.0125,1,|@2,@0,0.5,0,0,|@1,@3,1.125,0.5,0,1|@3,@2,0.75,,1,",
    "fixed": "!*cell,!*+trx,!+channel|@3,0,11|@1,0,7",
}
_APP = {
    "antennas": "!*antenna,!site,!powers,+cost,force,#x,#y,#azimuth"
    "|@0,@0,30 36.5,1.5,,0,0.5,120|@1,@0,33.5,2,on,0,0.5,240|@2,@2,27 36,1,,900,-40,|@3,@3,30,1,off,500,500,0",
    "pixels": "!*pixel,!+traffic,#x,#y|@0,55.5,100,0|@1,120,200,0|@2,0,100,100|@3,80.25,200,100",
    "gain": "!*antenna,!*pixel,!#gain_db"
    "|@0,@0,-110.5|@0,@1,-120|@1,@1,-112.25|@1,@2,-118|@2,@3,-109|@2,@1,-119|@3,@0,-115|@0,@3,-121",
    "sites": "!*site,!+cost|@0,10.5|@2,8",
    "reference": "!*antenna,!#power|@0,30|@1,33.5",
}
_PCI_CELLS = "!*cell,+pci,frequency,site,locked,#x,#y|@0,0,1800,@0,0,0,0.5|@1,1,1800,@0,0,0,0.5|@2,0,1800,@2,1,900,40"
SAMPLES = {
    "fap": Sample(
        "fap",
        {"channels": "1-12"},
        _FAP | {"plan": "!*cell,!*+trx,!+channel|@0,0,1|@0,1,4|@1,0,7|@2,0,9|@2,1,12|@3,0,11"},
    ),
    "hopping": Sample(
        "hopping",
        {"channels": "1-16", "frames": 40, "horizon": 8, "hsns": "0-3"},
        _FAP
        | dict.fromkeys(
            ("allocation", "plan"),
            "!*cell,!*+trx,!+channel,allocation,+hsn,+maio"
            "|@0,0,1,,,|@0,1,,4 14,1,0|@1,0,7,,,|@2,0,9,,,|@2,1,,4 15,2,1|@3,0,11,,,",
        ),
    ),
    "pci": Sample(
        "pci",
        {"pcis": "0-5", "site_rule": "consecutive", "collision": 2.5},
        {
            "cells": _PCI_CELLS + "|@3,,1800,@3,0,-300,700",
            "neighbours": "!cell,!neighbour|@0,@1|@0,@2|@3,@2",
            "second_neighbours": "!cell,!neighbour|@1,@2|@3,@0",
            "interference": "!cell,!neighbour,!+weight|@0,@2,0.25|@1,@3,1200|@2,@3,1.125",
            "separations": "!cell,!neighbour,+modulus|@0,@3,2|@1,@2,",
            "free": "!cell|@0|@1|@3",
            "reports": "!cell,!neighbour,!#power,!#neighbour_power|@1,@3,-80.5,-83|@2,@1,-90,-99.25",
            "power": "!*cell,!*point,+power|@0,@0,0.5|@2,@0,0.25|@3,@1,2",
            "plan": "!*cell,!+pci|@0,3|@1,4|@2,0|@3,2",
        },
    ),
    "pci sectors": Sample(
        "pci",
        {"pcis": "0-5"},
        {
            "sectors": "*cell,site,#longitude,#latitude,#azimuth,+height,#tilt,+frequency_mhz,#power_dbm,"
            "+beamwidth,+pci"
            "|@0,@0,5.3875,52.1561,0,30.5,4,1800,43,65,0|@1,@0,5.3875,52.1561,180,30.5,4,1800,43,65,1"
            "|@2,@2,5.3991,52.1602,,35,0,1800,40.5,,0|@3,@3,5.3802,52.1633,120,32,6,1800,43,90,4",
            "plan": "!*cell,!+pci|@0,3|@1,4|@2,0|@3,2",
        },
    ),
    "mpco": Sample(
        "mpco",
        {"max_power": 2.5},
        {
            "power": "!*cell,!*point,!+power"
            "|@0,@0,0.25|@0,@1,0.5|@1,@1,1.125|@1,@2,0.75|@2,@2,0.5|@2,@3,1|@3,@3,0.5|@3,@0,2",
            "overlap": "!cell_a,!cell_b,+points,+fraction|@0,@1,1,|@2,@3,,0.5",
            "cells": "!*cell,+min_power,+max_power,#x,#y,#azimuth|@0,0.125,2,0,0.5,120|@1,,,900,40,",
            "points": "!*point,#x,#y|@0,10.5,20|@1,400,20|@2,800,90|@3,400,700",
            "plan": "!*cell,!+power|@0,0.5|@1,1.125|@2,1|@3,0.5",
        },
    ),
    "cflp": Sample(
        "cflp",
        {"best_server": True},
        {
            "facilities": "!*facility,!+cost,+capacity,location,required,#x,#y"
            "|@0,10.5,8,@0,1,0,0|@1,1200,12,@0,0,0,0|@2,7,,,0,50.5,10|@3,9,3,,0,20,-40",
            "customers": "!*customer,!+demand,#x,#y|@0,2.5,1,2|@1,3,40,5|@2,1,20,-30",
            "links": "!*customer,!*facility,+cost,#signal"
            "|@0,@0,1.25,-70|@0,@1,2,-60.5|@1,@2,3,-80|@1,@0,4,-90|@2,@3,1,-75|@2,@2,6,-85",
            "plan": "!*facility,!*customer,+share|@0,@0,1|@2,@1,1|@3,@2,1",
        },
    ),
    "rlfap": Sample(
        "rlfap",
        {"channels": "1-12"},
        {
            "links": "!*link,frequencies,+present,+move_cost,fixed|@0,1-4 9,2,1.5,0|@1,,,,0|@2,5-12,7,,1|@3,,,,0",
            "constraints": "!link,!other,!+distance,exact,+cost|@0,@1,6,1,|@1,@2,3,0,1200|@2,@3,1,0,|@0,@3,9,0,0.25",
            "costs": "!*link,!*+frequency,!+cost|@1,9,2.5|@3,11,1",
            "plan": "!*link,!+frequency|@0,3|@1,9|@2,7|@3,11",
        },
    ),
    "upgrade": Sample(
        "upgrade",
        {"load_limit": 0.5},
        {
            "options": "!*location,!*option,existing,+cost|@0,@0,1,|@0,@1,0,2.5|@2,@2,0,1.25",
            "cells": "!*cell,!location,!option,#power_dbm,#x,#y"
            "|@0,@0,@0,43,0,0|@1,@0,@1,40.5,0,0|@2,@0,@1,40.5,0,0|@3,@2,@2,30,500,80",
            "pixels": "!*pixel,!+demand,#x,#y|@0,12.5,100,0|@1,20,450,50|@2,8.25,-100,50",
            "gain": "!*cell,!*pixel,!#gain_db"
            "|@0,@0,-110|@0,@1,-128.5|@0,@2,-112|@1,@0,-108|@1,@1,-126|@2,@2,-109|@3,@1,-100.25",
            "plan": "!*location,!option|@0,@1|@2,@2",
        },
    ),
    "mip": Sample(
        "mip",
        {"constant": 2},
        {
            "variables": "!*variable,!#lower,!#upper,#cost,integer|@0,0,1,2.5,1|@1,0,1,1,1|@2,0.5,,3,0|@3,0,8,,0",
            "rows": "!*row,!#lower,!#upper|@0,1,|@1,2.5,7.25",
            "entries": "!*row,!*variable,!#coefficient|@0,@0,1|@0,@1,1|@1,@2,1.5|@1,@3,2",
            "products": "!first,!second,!#coefficient|@0,@1,1.5|@1,@1,0.5",
            "plan": "!*variable,!#value|@0,1|@1,0|@2,0.5|@3,1.25",
        },
    ),
    "app1": Sample("app1", {"min_coverage": 0.75}, _APP | {"plan": "!*antenna,!#power|@0,36.5|@1,33.5|@2,27|@3,"}),
    "app2": Sample(
        "app2",
        {"min_coverage": 0.75, "max_separations1": 1, "max_separations2": 1},
        _APP | {"plan": "!*antenna,!#power,separated_by_1,separated_by_2|@0,36.5,@1,@2|@1,33.5,,|@2,27,,|@3,,,"},
    ),
}
