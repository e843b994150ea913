"""Log-normal shadowing, correlated over distance and between sites (Gribling 2015, appendix D.2.2)."""

import hashlib
import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy

from cellopt.errors import InputError
from cellopt.models.base import Floats

# A field is a periodic square of nodes. Its size is fixed, so a place's value does not depend on what else is asked.
_NODES_PER_DECORRELATION = 4
_SITE_NODES = 256
_COMMON_NODES = 1024


@dataclass(frozen=True)
class Shadowing:
    """A normal loss in dB for each site and place, fixed by the seed, the site's id and the place alone.

    Places d metres apart correlate by exp(-d / `decorrelation`), and two sites at one place by `site_correlation`.
    """

    seed: int = 0
    sigma_db: float = 6.0
    decorrelation: float = 170.0
    site_correlation: float = 0.5

    def __post_init__(self) -> None:
        if not (self.sigma_db >= 0 and self.decorrelation > 0 and 0 <= self.site_correlation <= 1):
            raise InputError(f"{self} needs sigma_db >= 0, decorrelation > 0 and site_correlation from 0 to 1")

    def loss_db(self, site: str, xy: Floats) -> Floats:
        """The loss from `site` to each of the points `xy`, as float32."""
        column, row = np.floor(xy * (_NODES_PER_DECORRELATION / self.decorrelation)).astype(np.int64).T
        common = _common_field(self.seed)[row % _COMMON_NODES, column % _COMMON_NODES]
        own = _field(f"{self.seed} site {site}", _SITE_NODES)[row % _SITE_NODES, column % _SITE_NODES]
        mixed = math.sqrt(self.site_correlation) * common + math.sqrt(1 - self.site_correlation) * own
        return float(self.sigma_db) * mixed


@lru_cache(maxsize=2)
def _common_field(seed: int) -> Floats:
    return _field(f"{seed} common", _COMMON_NODES)


def _field(key: str, nodes: int) -> Floats:
    """White noise, filtered to unit variance and exponential correlation."""
    rng = np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))
    noise = rng.standard_normal((nodes, nodes), dtype=np.float32)
    return scipy.fft.irfft2(scipy.fft.rfft2(noise) * _filter(nodes), noise.shape)


@cache
def _filter(nodes: int) -> Floats:
    """The square root of the correlation's spectrum: on a torus, what a Cholesky factor is to the matrix."""
    offset = np.minimum(np.arange(nodes), nodes - np.arange(nodes)) / _NODES_PER_DECORRELATION
    spectrum = scipy.fft.rfft2(np.exp(-np.hypot(offset[:, None], offset))).real
    return np.sqrt(np.maximum(spectrum, 0)).astype(np.float32)
