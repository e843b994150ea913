"""The settings of `app1` and `app2`. They are the same, so that one folder serves both."""

from dataclasses import dataclass
from typing import Literal

from cellopt.models.fap import parse_channels
from cellopt.models.settings import setting

# The nine limits of (2.5), then the two budgets of (2.25).
LIMITS = (
    "min_coverage",
    "min_traffic",
    "min_carried",
    "max_blocked",
    "max_excess",
    "budget",
    "max_antennas",
    "max_sites",
    "max_trx",
    "max_separations1",
    "max_separations2",
)
# A limit or a CIR threshold is missed only by more than this share, so that rounding decides nothing.
TOLERANCE = 1e-9
# Levels in dB are compared to this many decimals.
DECIMALS = 6


@dataclass(frozen=True)
class Settings:
    objective: Literal["traffic", "area", "cost"] = setting(
        "traffic", "minimise the covered traffic or area below cir_target, or the cost"
    )
    min_coverage: float | None = setting(None, "share of the pixels to cover", minimum=0, maximum=1)
    min_traffic: float | None = setting(None, "share of the traffic to cover", minimum=0, maximum=1)
    min_carried: float | None = setting(None, "share of the traffic to carry", minimum=0, maximum=1)
    max_blocked: float | None = setting(None, "blocked traffic, as a share of that carried", minimum=0)
    max_excess: float | None = setting(None, "unused share of the capacity", minimum=0, maximum=1)
    budget: float | None = setting(None, "cost of sites, antennas and TRXs", minimum=0)
    max_antennas: int | None = setting(None, "active antennas", minimum=0)
    max_sites: int | None = setting(None, "open sites", minimum=0)
    max_trx: int | None = setting(None, "TRXs in all", minimum=0)
    max_separations1: int | None = setting(None, "pairs one channel apart; none is 0 (app2, to-fap)", minimum=0)
    max_separations2: int | None = setting(None, "pairs two channels apart; none is 0 (app2, to-fap)", minimum=0)
    as_good_as: str | None = setting(None, "take the limits from this plan's file, or from the word reference")
    on: str | None = setting(None, "antennas that must be on, as A,B")
    off: str | None = setting(None, "antennas that must be off, as A,B")
    min_signal: float = setting(-92.0, "a pixel is covered above this, in dBm", minimum=-300, maximum=300)
    cir_target: float = setting(12.0, "the objective counts pixels below this CIR, in dB", minimum=-100, maximum=100)
    cir_low: float = setting(8.0, "a second, lower threshold to report, in dB", minimum=-100, maximum=100)
    interference_floor: float | None = setting(
        None, "only signals above this interfere, in dBm", minimum=-300, maximum=300
    )
    adjacent_protection: float = setting(18.0, "what one channel of separation takes off, in dB", minimum=0)
    overflow_margin: float = setting(4.0, "a second server this close takes overflow, in dB", minimum=0, maximum=300)
    separation_rule: Literal["harmonic", "printed"] = setting(
        "harmonic", "how the separation procedure adds up a pair's pixels (tabu, separate, to-fap)"
    )
    blocking: float = setting(0.02, "Erlang B's blocking probability", minimum=1e-6, maximum=0.5)
    erlang_per_subscriber: float = setting(0.02222, "use 1 where traffic is in Erlang", minimum=1e-9)
    trx_per_antenna: int = setting(4, "the most TRXs that an antenna takes", minimum=1, maximum=32)
    site_cost: float = setting(0.0, "of a site that the table sites does not price", minimum=0)
    trx_cost: float = setting(0.0, "of one TRX", minimum=0)
    revenue: float = setting(1.0, "from a unit of carried traffic; only reported", minimum=0)
    channels: tuple[int, ...] | None = setting(
        None, "a spectrum, as 1-50: a plan must then have channels that keep its separations", parse=parse_channels
    )
