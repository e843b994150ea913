"""An antenna plan together with its frequency plan."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.app.plans import with_channels
from cellopt.models import app
from cellopt.models.app.channels import trx_receptions
from cellopt.runners.files import as_plan


def cir_on_channels(instance: Any, plan: Any, channels: Any = None) -> pd.DataFrame:
    """The CIR of an `app1` or `app2` plan after frequency assignment, with all interferers added up.

    There is a row for each covered pixel and each TRX of its server: `pixel`, `antenna`, `channel`, `traffic` and
    `cir_db`, which is infinite where nothing interferes. Every TRX is on the air, and takes an even share of its cell's
    traffic. `check` gives the totals.

    channels: the `Result`, table or file of a plan for the instance from `to_fap`. Without it, the plan's own.
    """
    plan, parts = on_channels(instance, plan, channels), []
    for number, reception, share in trx_receptions(instance, plan):
        pixel = np.flatnonzero(share)
        server = reception.server[pixel]
        columns = {
            "pixel": np.array(instance.pixels, dtype=object)[pixel],
            "antenna": np.array(instance.antennas, dtype=object)[server],
            "channel": plan.channels[server, number],
            "traffic": (instance.traffic * share)[pixel],
            "cir_db": 10 * np.log10(reception.cir[pixel]),
        }
        parts.append(pd.DataFrame(columns, index=pixel))
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def on_channels(instance: Any, plan: Any, channels: Any) -> Any:
    if not isinstance(instance, app.Network):
        raise InputError("only a plan for app1 or app2 can be checked on the channels of a frequency plan")
    plan = as_plan(instance, plan)
    if channels is None and plan.channels is not None:
        return plan
    source = channels.plan_table() if hasattr(channels, "plan_table") else channels
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError("give channels: the Result, the table or the file of a frequency plan")
    if isinstance(source, pd.DataFrame):
        return with_channels(instance, plan, source)
    if Path(source).suffix.lower() == ".ass":
        raise InputError(f"{source}: write the frequency plan as a table, such as channels.csv")
    return with_channels(instance, plan, Path(source))
