"""How much memory this process may use, which sets the default limit on a model's size."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def usable_bytes(root: Path = Path("/")) -> int:
    """The machine's memory, or less where a container or a batch job has a limit of its own."""
    limits = [psutil.virtual_memory().total]
    for file in _limit_files(root):
        # A group with no limit has no such file, or the word "max" in it.
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's control group and of all groups above it, in both versions of Linux's cgroups."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in memberships:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = PurePosixPath(path.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / mount / each / name for each in (group, *group.parents))
