"""The operator's own plan as a method, so that it stands in a study's tables beside the others."""

import cellopt
from cellopt.pci import Plan


@cellopt.heuristic("app2", "given")
def reference(run: cellopt.Run) -> None:
    run.offer(run.instance.reference)


@cellopt.heuristic("pci", "given")
def live(run: cellopt.Run) -> None:
    run.offer(Plan(run.instance.old))
