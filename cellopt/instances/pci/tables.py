"""A network from its tables."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.limits import check_pairs, check_size
from cellopt.instances.pci.cells import Cells, read_cells
from cellopt.instances.pci.measurements import grid_weights, reported_neighbours
from cellopt.instances.table_files import TableFile
from cellopt.models.base import Ints
from cellopt.models.pci import PCI_COUNT, SAME, UNASSIGNED, Network, Settings, Term
from cellopt.models.ranges import parse_ranges

TABLES = (
    *("cells", "neighbours", "second_neighbours", "interference", "separations", "free"),
    *("reports", "power", "sectors"),
)
MOST_REUSE_PAIRS, MOST_SITE_PAIRS = 50_000_000, 5_000_000


def build_network(dataset: Dataset, settings: Settings) -> Network:
    cells = read_cells(dataset)
    locked = _locked(dataset, cells)
    terms = [*_weighted_terms(dataset, cells, settings), *_separations(dataset, cells), *_reuse(cells, settings)]
    if cells.skipped:
        counts = ", ".join(f"{count:,} in {origin}" for origin, count in cells.skipped.items())
        total = sum(cells.skipped.values())
        logging.getLogger("cellopt").warning(
            "skipped %s that name an unknown cell or pair a cell with itself: %s",
            f"{total:,} rows" if total > 1 else "1 row",
            counts,
        )
    source = dataset.tables["cells"]
    mapped = source.columns if isinstance(source, TableFile) else {}
    return Network(
        name=dataset.name,
        cells=cells.ids,
        pcis=np.array(parse_ranges(settings.pcis, PCI_COUNT - 1)),
        old=cells.old,
        locked=locked,
        xy=cells.xy,
        terms=tuple(terms),
        sites=_sites(cells, settings),
        site_rule=settings.site_rule,
        max_changes=settings.max_changes,
        shuffles=settings.shuffles,
        remarks=(*filter(None, [dataset.note]), *dataset.remarks, *cells.table.remarks),
        columns={ours: str(mapped[ours]) for ours in ("cell", "pci") if isinstance(mapped.get(ours), str)},
    )


def _weighted_terms(dataset: Dataset, cells: Cells, settings: Settings) -> list[Term]:
    """Gui's A and B and the note's Q, or the tables that stand in for them."""
    pairs_or_rules = ("neighbours", "reports", "power", "interference", "second_neighbours", "separations")
    if not (any(map(dataset.has, pairs_or_rules)) or settings.reuse_distance or settings.site_rule != "none"):
        raise InputError(
            f"{dataset.origin or dataset.name}: no table 'neighbours' (columns cell, neighbour); to have neighbours "
            "simulated from the cells' places, give the file of cells as the instance, or name its table sectors"
        )
    a = _listed(dataset, "neighbours", cells)
    neighbours = _pattern(a)
    if dataset.has("reports"):
        unlisted = reported_neighbours(dataset, cells, settings) > neighbours
        a, neighbours = a + unlisted, neighbours + unlisted
    given = dataset.has("second_neighbours")
    b = _listed(dataset, "second_neighbours", cells) if given else _confusable(neighbours, dataset)
    collisions = by_residue = a
    if dataset.has("power"):
        by_residue = grid_weights(dataset, cells, settings)
        collisions = a + by_residue
    if dataset.has("interference"):
        table = dataset.table("interference", ["cell", "neighbour", "weight"])
        cell, neighbour, kept = cells.pairs(table)
        by_residue = cells.matrix(cell[kept], neighbour[kept], table.numbers("weight", minimum=0)[kept])
    if settings.collision == "hard" and a.dtype != bool:
        collisions = collisions + (neighbours > collisions.astype(bool))
    terms = [_term("collision", SAME, collisions, settings.collision), _term("confusion", SAME, b, settings.confusion)]
    pairs = _term("", SAME, by_residue, 0.0)
    return terms + [replace(pairs, name=f"mod{q}", modulus=q, factor=w) for q, w in sorted(settings.mod.items())]


def _listed(dataset: Dataset, name: str, cells: Cells) -> sparse.csr_array:
    """Without weights, a repeated pair counts once. With them, repeats add up, and a blank weighs 1."""
    table = dataset.table_or_empty(name, ["cell", "neighbour"], ["weight"])
    cell, neighbour, kept = cells.pairs(table)
    weight = table.numbers("weight", default=1, minimum=0) if table.has("weight") else kept
    return cells.matrix(cell[kept], neighbour[kept], weight[kept])


def _pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    """Which pairs there are. One that weighs nothing is still a pair."""
    return sparse.csr_array((np.ones(matrix.nnz, dtype=bool), matrix.indices, matrix.indptr), matrix.shape)


def _confusable(a: sparse.csr_array, dataset: Dataset) -> sparse.csr_array:
    """B = Sign(C - Diag(C)), where C = A'A counts the cells that have both as neighbours."""
    degree = np.diff(a.indptr)
    advice = f"a cell has {degree.max():,} neighbours: prune them, or give a second_neighbours table"
    check_pairs(dataset.origin or dataset.name, degree, len(degree), "possible confusion pairs", advice)
    c = sparse.csr_array(a.T @ a)
    c.data[c.indices == np.repeat(np.arange(len(degree), dtype=np.int32), np.diff(c.indptr))] = False
    c.eliminate_zeros()
    return c


def _term(name: str, modulus: int, matrix: sparse.csr_array, factor: float | str) -> Term:
    pairs = matrix.tocoo()
    weight = np.broadcast_to(1.0, pairs.nnz) if pairs.dtype == bool else pairs.data
    hard = isinstance(factor, str)
    return Term(name, modulus, pairs.row, pairs.col, weight, 0.0 if hard else float(factor), hard)


def _separations(dataset: Dataset, cells: Cells) -> list[Term]:
    table = dataset.table_or_empty("separations", ["cell", "neighbour"], ["modulus"])
    cell, neighbour, kept = cells.pairs(table)
    modulus = table.integers("modulus", default=SAME, minimum=2, maximum=SAME)
    masks = {int(q): kept & (modulus == q) for q in np.unique(modulus[kept])}
    matrices = {q: cells.matrix(cell[mask], neighbour[mask], mask[mask]) for q, mask in masks.items()}
    return [_term("separation", q, matrix, "hard") for q, matrix in matrices.items()]


def _reuse(cells: Cells, settings: Settings) -> list[Term]:
    if not settings.reuse_distance:
        return []
    from scipy.spatial import KDTree

    cells.need_places("reuse_distance")
    # Frequencies stand apart on a third axis. Cells at exactly the distance may share a PCI.
    tree = KDTree(np.column_stack([cells.xy, cells.frequency * 2.0 * settings.reuse_distance]))
    reach = np.nextafter(settings.reuse_distance, 0) * (1 - 1e-12)
    count, origin = (tree.count_neighbors(tree, reach) - tree.n) // 2, f"reuse_distance={settings.reuse_distance:g}"
    check_size(origin, count, MOST_REUSE_PAIRS, "pairs in reach", "it is in metres")
    first, second = tree.query_pairs(reach, output_type="ndarray").astype(np.int32).T
    return [Term("reuse_distance", SAME, first, second, np.broadcast_to(1.0, len(first)), hard=True)]


def _locked(dataset: Dataset, cells: Cells) -> np.ndarray:
    locked = cells.table.flags("locked")
    cells.table.reject(locked & (cells.old == UNASSIGNED), "cell", "is locked, and has no pci to keep")
    if not dataset.has("free"):
        return locked
    table = dataset.table("free", ["cell"])
    free = cells.find(table, "cell")
    cells.skip(table, free < 0)
    return locked | (~np.isin(np.arange(len(locked)), free) & (cells.old != UNASSIGNED))


def _sites(cells: Cells, settings: Settings) -> tuple[Ints, ...]:
    if settings.site_rule == "none":
        return ()
    if not cells.table.has("site"):
        raise InputError(f"{cells.table.origin}: site_rule={settings.site_rule} needs a column 'site'")
    frame = pd.DataFrame({"site": cells.table.texts("site"), "frequency": cells.frequency})
    groups = frame.groupby(["site", "frequency"], sort=False).indices
    sites = tuple(members for (site, _), members in groups.items() if site and len(members) > 1)
    pairs = sum(len(site) * (len(site) - 1) for site in sites)
    check_size(cells.table.origin, pairs, MOST_SITE_PAIRS, "pairs of cells that share a site")
    return sites
