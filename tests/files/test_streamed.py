"""A large file is read block by block, with the same values and the same messages as a small one."""

import numpy as np
import pytest

from cellopt import InputError
from cellopt.instances import streamed
from cellopt.instances.table_files import read_table

ROWS = [(f"Mühle {k % 3}", f"p{k}", -k % 4 - 0.25) for k in range(300)]


@pytest.fixture
def read(tmp_path, monkeypatch):
    for name, size in (("LEAST_BYTES", 0), ("BLOCK_BYTES", 1000), ("_HEAD_BYTES", 200)):
        monkeypatch.setattr(streamed, name, size)

    def read(lines, end="\n", encoding="utf-8"):
        (tmp_path / "gain.csv").write_bytes(end.join(lines).encode(encoding))
        return read_table(tmp_path / "gain.csv", ["cell", "point", "gain"])

    return read


def lines(separator=",", mark="."):
    rows = [separator.join([cell, point, str(gain).replace(".", mark)]) for cell, point, gain in ROWS]
    return ["Export", separator.join(["cell", "point", "gain"]), *rows]


@pytest.mark.parametrize("saved", [(",", ".", "\n", "utf-8"), (";", ",", "\r\n", "utf-8-sig")])
def test_blocks_give_the_rows_that_were_written(read, saved):
    table = read(lines(*saved[:2]), *saved[2:])
    assert table.frame["gain"].dtype == "category"
    assert list(zip(table.texts("cell"), table.texts("point"), table.numbers("gain"))) == ROWS
    assert np.array_equal(table.lines, np.arange(3, 303))


def test_a_quote_or_a_code_page_far_down_is_still_read(read):
    assert read([*lines(), '"a, b",q,1']).texts("cell")[-1] == "a, b"
    assert (
        read([*(line.replace("ü", "u") for line in lines()), "Mühle,q,1"], encoding="cp1252").texts("cell")[-1]
        == "Mühle"
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,q,strong", "gain 'strong' is not"),
        ("a,q,", "gain is empty"),
        ("a,q,1,5", "4 fields"),
        (",q,1", "cell is empty"),
    ],
)
def test_a_fault_far_down_keeps_its_line(read, row, cause):
    with pytest.raises(InputError, match=f"line 303: {cause}"):
        table = read([*lines(), row, "a,r,1"])
        table.labels("cell"), table.numbers("gain")
