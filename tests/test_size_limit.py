"""The default limit on a model's size follows the memory that the process may use."""

import psutil
import pytest

import cellopt
from cellopt.formulations.base import MAX_NONZEROS, Formulation
from cellopt.formulations.memory import usable_bytes

V1_NO_LIMIT = "9223372036854771712"


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        (None, {}, None),
        ("0::/", {"memory.max": "max"}, None),
        ("0::/", {"memory.max": "1000"}, 1000),
        (
            "0::/jobs/7/step",
            {"jobs/7/step/memory.max": "max", "jobs/7/memory.max": "900", "jobs/8/memory.max": "5"},
            900,
        ),
        ("3:cpu:/a\n2:memory:/b", {"memory/a/memory.limit_in_bytes": "5", "memory/b/memory.limit_in_bytes": "80"}, 80),
        # A container sees its own group at the top, under the host's name for it.
        ("2:memory:/docker/abc", {"memory/memory.limit_in_bytes": "700"}, 700),
        ("2:memory:/", {"memory/memory.limit_in_bytes": V1_NO_LIMIT}, None),
    ],
)
def test_a_control_group_lowers_the_memory(tmp_path, membership, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_bytes(tmp_path) == (expected or psutil.virtual_memory().total)


def test_the_default_limit_is_a_non_zero_for_every_500_bytes():
    assert pytest.approx(usable_bytes() / 500, abs=50_000) == MAX_NONZEROS
    with pytest.raises(cellopt.TooBig, match=f"past the limit of {MAX_NONZEROS:,}"):
        huge = cellopt.Size(1, 1, MAX_NONZEROS + 1)
        Formulation("huge", "", print, lambda instance: huge).formulate(cellopt.read("fap", "preset:tiny"))
