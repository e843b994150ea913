"""What a user may set on a cflp instance."""

from dataclasses import dataclass
from typing import Literal

from cellopt.models.settings import setting


@dataclass(frozen=True)
class Settings:
    single_source: bool = setting(False, "one facility serves all of a customer's demand; true for Holmberg's files")
    best_server: bool = setting(False, "each customer goes to its strongest open facility, or else its cheapest")
    capacity: float | None = setting(None, "one capacity for every facility, in place of the instance's", minimum=0)
    layout: Literal["orlib", "holmberg", "avella"] | None = setting(
        None, "a published file's order of numbers: orlib, holmberg or avella; none goes by the file's evidence"
    )
    slope_power: float = setting(
        1.0, "slope-scaling: the power of y that divides a cost; 3 in 5.5.3", minimum=1, maximum=5
    )
    slope_factor: float = setting(1.0, "slope-scaling: the factor A on that slope", minimum=1e-3, maximum=1e3)
    slope_offset: float = setting(0.0, "slope-scaling: added to each fixed cost, so that free sites count", minimum=0)
