"""A decomposition's certificate: each piece's cells, shares and prices."""

from typing import Any

import numpy as np

from cellopt.bounds.fap.windows.master import Master
from cellopt.bounds.fap.windows.patterns import MOST_NODES
from cellopt.bounds.fap.windows.pricing import MOST_WORK, Pricing, Proof
from cellopt.bounds.fap.windows.sharing import totals
from cellopt.errors import InputError
from cellopt.formulations.fap.windows import Piece, Windows
from cellopt.models.base import Floats
from cellopt.models.certificate import Certificate
from cellopt.models.fap import Network


def arrays_of(master: Master, proof: Proof) -> dict[str, Any]:
    piece = master.piece
    shares = master.shares[:, *np.triu_indices(len(piece.cells), 1)]
    own = {"width": np.array(piece.windows.width), "cells": piece.cells, "shares": shares, "prices": master.prices}
    return own | {"gains": proof.gains, "work": np.array(proof.work)}


def recompute_pieces(network: Network, certificate: Certificate) -> float:
    """Price every window exactly once more. A piece that takes far more work than it claims counts as 0.

    No run spends more than MOST_WORK on a piece, so a claim of more is refused.
    """
    parts = certificate.parts()
    if not parts:
        return 0.0
    windows = Windows(network, int(parts[0].whole("width", least=1, most=2)))
    pieces = [Piece(windows, part.subset("cells", len(network.cells), MOST_NODES)) for part in parts]
    if not all(0 < 2 * len(piece.units) <= MOST_NODES for piece in pieces):
        raise InputError("a piece has no TRX, or too many")
    shares, bound = [_shares(part, piece) for part, piece in zip(parts, pieces)], 0.0
    for part, piece, own, total in zip(parts, pieces, shares, totals(pieces, shares)):
        pricing = Pricing(piece, own / np.maximum(total, 1), part.floats("prices", *piece.open.shape))
        work = 2.0 * int(part.whole("work", most=2 * MOST_WORK))
        proof = pricing.prove(part.floats("gains", len(windows.kinds)), work, lambda: False)
        bound += max(proof.bound, 0) if proof else 0
    return bound


def _shares(part: Certificate, piece: Piece) -> Floats:
    first, second = np.triu_indices(len(piece.cells), 1)
    shares = np.zeros(piece.whole_costs.shape)
    shares[:, first, second] = shares[:, second, first] = np.maximum(part.floats("shares", 2, len(first)), 0)
    return shares
