"""Output files, written whole or not at all."""

import gzip
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.text import plain_name

PARQUET_SUFFIXES = (".parquet", ".pq")
# Text that a spreadsheet would run as a formula, behind any apostrophes that already guard it.
FORMULA = r"'*(?:[=@\t\r]|[+-](?!\d+(?:\.\d+)?$))"


def check_writable(path: Path) -> None:
    """Fail now, not after an hour's solve."""
    if os.path.isdir(path):
        raise InputError(f"{path}: cannot be written: it is a folder")
    with _scratch_beside(path):
        pass


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    with _scratch_beside(path) as scratch:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path.resolve())


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, gzipped for `.gz`."""
    data = text.encode(errors="backslashreplace")
    with replacing(path) as scratch:
        scratch.write_bytes(data if plain_name(path) == path else gzip.compress(data))


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write a table, with tabs for `.tsv`, gzipped for `.gz`, and as Parquet for `.parquet`.

    Text that looks like a formula gets a leading apostrophe, which our reader removes.
    """
    if path.suffix.lower() in PARQUET_SUFFIXES:
        from cellopt.instances.parquet import write_parquet

        with replacing(path) as scratch:
            return write_parquet(scratch, frame)
    guarded = frame.copy(deep=False)
    for name in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            risky = {v: "'" + v for v in frame[name].unique() if isinstance(v, str) and re.match(FORMULA, v)}
            if risky:
                guarded[name] = [risky.get(value, value) for value in frame[name]]
    separator = "\t" if plain_name(path).suffix.lower() == ".tsv" else ","
    compression = None if plain_name(path) == path else "gzip"
    with replacing(path) as scratch:
        guarded.to_csv(
            scratch, sep=separator, index=False, lineterminator="\n", compression=compression, errors="backslashreplace"
        )


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    try:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise PermissionError(0, "it is read-only, or not an ordinary file")
        with tempfile.TemporaryDirectory(prefix=".cellopt-", dir=path.resolve().parent) as folder:
            yield Path(folder) / path.name
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
