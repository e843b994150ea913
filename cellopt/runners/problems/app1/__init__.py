from functools import partial

from cellopt.instances.app.pieces import piece, ties, tighten, to_tables
from cellopt.instances.app.plans import plan_table, read_plan
from cellopt.instances.app.presets import PRESETS
from cellopt.instances.app.sheet import SHEETS
from cellopt.instances.app.tables import TABLES, build_network
from cellopt.models.app import Network, Settings
from cellopt.runners.extending import problem
from cellopt.runners.pictures.app import details, pictures


def register(name: str, kind: type[Network], summary: str) -> None:
    """What `app1` and `app2` share."""
    problem(
        name,
        summary=summary,
        settings=Settings,
        tables=TABLES,
        build=partial(build_network, kind),
        presets=PRESETS,
        sheets=SHEETS,
        read_plan=read_plan,
        plan_table=plan_table,
        to_tables=to_tables,
        ties=ties,
        piece=piece,
        tighten=tighten,
        pictures=pictures,
        details=details,
    )(kind)


register("app1", Network, "antenna positioning: which antennas, at what power, if all share one channel")
