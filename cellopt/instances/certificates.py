"""A certificate's file: one JSON object, with each array as a shape and a flat list of values."""

import gzip
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellopt.errors import InputError
from cellopt.instances.output import replacing
from cellopt.instances.text import plain_name, read_text
from cellopt.models.base import Instance
from cellopt.models.certificate import Certificate

FORMAT = 1


def write_certificate(path: Path, instance: Instance[Any], certificate: Certificate) -> None:
    arrays = {name: {"shape": array.shape, "values": _values(array)} for name, array in certificate.arrays.items()}
    head = {"format": FORMAT, "problem": instance.problem, "instance": instance.name}
    if restriction := instance.restriction():
        head["restriction"] = restriction
    text = json.dumps(head | {"method": certificate.method, "bound": certificate.bound, "arrays": arrays}) + "\n"
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode() if plain_name(path) == path else gzip.compress(text.encode(), 3))


def read_certificate(path: Path, problem: str) -> Certificate:
    try:
        stored = json.loads(read_text(path), parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not a certificate: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: not a certificate: it is nested too deeply") from None
    for key, kind in (("format", float), ("problem", str), ("method", str), ("bound", float), ("arrays", dict)):
        if not isinstance(stored, dict) or not isinstance(stored.get(key), kind):
            raise InputError(f"{path}: not a certificate: its {key!r} is missing or of the wrong kind")
        if stored["format"] != FORMAT:
            raise InputError(f"{path}: its format is {stored['format']:g}, and this cellopt reads {FORMAT}; upgrade it")
    if stored["problem"] != problem:
        raise InputError(f"{path}: it is a certificate for {stored['problem']}, not for {problem}")
    if not math.isfinite(stored["bound"]):
        raise InputError(f"{path}: its bound is {stored['bound']}")
    arrays = {name: _array(path, name, array) for name, array in stored["arrays"].items()}
    return Certificate(stored["method"], stored["bound"], arrays)


def _values(array: NDArray[Any]) -> list[float]:
    if array.dtype == np.float32:
        # Nine digits hold all that single precision has, in half the space.
        return [float(f"{value:.9g}") for value in array.ravel().tolist()]
    return array.ravel().tolist()


def _array(path: Path, name: str, stored: Any) -> NDArray[Any]:
    try:
        return np.array(stored["values"], dtype=np.float64).reshape([int(length) for length in stored["shape"]])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"{path}: the array {name!r} needs a shape, and as many numbers as that asks for") from None
