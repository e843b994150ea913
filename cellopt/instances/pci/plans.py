"""PCI plans as tables of cell and pci."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.header import MissingColumn
from cellopt.instances.owner import read_plan_rows
from cellopt.instances.pci.andrade import is_andrade, read_solution
from cellopt.instances.pci.cells import PCI_COLUMNS, read_pcis
from cellopt.instances.table import Table
from cellopt.models.pci import UNASSIGNED, Network, Plan


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    """A cell that the table leaves out keeps its live PCI, so a list of changes is a plan."""
    if isinstance(source, Path) and is_andrade(source):
        pci = read_solution(source)
        if len(pci) != len(network.cells):
            raise InputError(f"{source}: it has {len(pci):,} nodes, and the instance {len(network.cells):,} cells")
        return Plan(pci)
    table = _read(network, source)
    cell = table.lookup("cell", network.cells, "cell")
    table.reject_repeats("cell", cell=cell)
    pci = network.old.copy()
    pci[cell] = read_pcis(table)
    return Plan(pci)


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    return pd.DataFrame({"cell": network.cells, "pci": plan.pci})[plan.pci != UNASSIGNED].reset_index(drop=True)


def changed_cells(network: Network, plan: Plan) -> pd.DataFrame:
    changed = np.flatnonzero(network.changed(plan) & (plan.pci != UNASSIGNED))
    return pd.DataFrame({"cell": network.names(changed), "live_pci": network.old[changed], "pci": plan.pci[changed]})


def _read(network: Network, source: Path | pd.DataFrame) -> Table:
    try:
        return read_plan_rows(network, source, network.cells, ["cell", "pci"], gaps=["pci"])
    except MissingColumn as error:
        with suppress(MissingColumn):
            return read_plan_rows(network, source, network.cells, ["cell", *PCI_COLUMNS[1:]], gaps=PCI_COLUMNS)
        raise error from None
