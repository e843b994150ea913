"""Bytes to text, however the file was saved."""

import codecs
import gzip
import logging
import os
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from cellopt.errors import InputError, unknown
from cellopt.instances.limits import check_size

MAX_BYTES = 2**30
MOST_LINES = 50_000_000
# Tables pack to no less than a fiftieth or so. Past the first few megabytes, far less than that is no table.
_MOST_PACKING, _FREELY_UNPACKED = 200, 2**24
_SAMPLE_BYTES = 1_000_000
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def plain_name(path: Path) -> Path:
    """The path without a closing `.gz`, so that its suffix tells the format."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def missing_file(path: Path) -> InputError:
    siblings = os.listdir(path.parent) if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK) else []
    hint = unknown("name", path.name, siblings).partition(";")[2].partition(" (valid")[0] if siblings else ""
    return InputError(f"{path}: no such file or folder" + (f";{hint}" if hint else ""))


def most_unpacked(packed: int) -> int:
    """The most bytes that a gzip file or a workbook of this size may hold."""
    return min(MAX_BYTES, max(_FREELY_UNPACKED, _MOST_PACKING * packed))


def read_bytes(path: Path) -> bytes:
    """The file's bytes, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            stored, packed = os.fstat(file.fileno()).st_size, file.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=file) if packed else file
            most = most_unpacked(stored) if packed and stored else MAX_BYTES
            blocks, size = [], stored if stored > most else 0
            while size <= most and (block := stream.read(2**24 if packed else max(stored + 1, 2**24))):
                blocks.append(block)
                size += len(block)
    except FileNotFoundError:
        raise missing_file(path) from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if size > most:
        advice = " for a gzip file of its size; unpack it first" if most < MAX_BYTES else ""
        raise InputError(f"{path}: it holds more than the limit of {most:,} bytes{advice}")
    return b"".join(blocks)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with Unix line ends, and without the padding that old tools append."""
    return decode(path, read_bytes(path), encoding)[0]


def decode(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text as `read_text` gives it, and the code page if that had to be guessed."""
    if len(data) > MOST_LINES:
        counts = (np.count_nonzero(np.frombuffer(data, np.uint8) == end) for end in b"\n\r" if end in data)
        check_size(path, int(max(counts, default=0)), MOST_LINES, "lines")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unicode_form(data)
    guess = None if encoding else _legacy_code_page(data)
    encoding = encoding or str(guess)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"byte {error.object[error.start]:#04x} is not {encoding} text"
        raise InputError(f"{path}, line {line}: {cause}; save the whole file as UTF-8") from None
    except (LookupError, ValueError):
        raise InputError(f"{path}: unknown encoding {encoding!r}") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return _unfenced(text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text), guess


def saved_as(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The encoding and the line end with which to write this file again."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    return marked or encoding or "utf-8", "\r\n" if b"\r" in data[:_SAMPLE_BYTES] else "\n"


def warn_of_guess(path: Path, encoding: str, texts: Iterable[str]) -> None:
    """Own up to a guessed code page, if any of the texts that are used depends on it."""
    if example := next((text for text in texts if not text.isascii()), None):
        message = "%s: not UTF-8, so read as %s; if %r is misspelt, save it as UTF-8 or state the table's encoding"
        logging.getLogger("cellopt").warning(message, path, encoding, example[:40])


def _unfenced(text: str) -> str:
    """Without the code fence of a text that was copied from Markdown. Lines keep their numbers."""
    opening = re.match(r"```\w*(?=\n)", text)
    return text[opening.end() :].rstrip().removesuffix("\n```") + "\n" if opening else text


def _unicode_form(data: bytes) -> str | None:
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "utf-8"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    # A few bad bytes among good sequences are damage to UTF-8, and a code page would garble all the rest.
    first = int(np.argmax(np.frombuffer(data, np.uint8) > 0x7F))
    data = data[first : first + _SAMPLE_BYTES]
    kept = data.decode("utf-8", "ignore")
    bad, good = len(data) - len(kept.encode()), len(kept) - len(kept.encode("ascii", "ignore"))
    return "utf-8" if good > 2 * bad else None


def _legacy_code_page(data: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = data[start : start + _SAMPLE_BYTES]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Western text has lone accented letters, and is too like ASCII for a statistical guess.
    if sum(len(run) == 1 for run in runs) >= len(runs) / 2:
        return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    # Only the words: digits and separators would drown them. The last may be cut short.
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)
    prose = b" ".join(list(dict.fromkeys(words[: -1 if len(sample) == _SAMPLE_BYTES else None]))[:2000])
    # A few names are too short for statistics, but common Chinese and small Cyrillic letters have ranges of their own.
    pairs = re.findall(rb"[\x80-\xff].?", prose, re.DOTALL)
    for encoding, usual in (("gb18030", rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"), ("cp1251", rb"[\xc0-\xff][\xe0-\xff ]?")):
        if sum(bool(re.fullmatch(usual, pair)) for pair in pairs) >= 0.8 * len(pairs):
            return encoding
    import charset_normalizer

    best = charset_normalizer.from_bytes(prose, cp_isolation=["gb18030", "cp1251", "cp932", "cp1252"]).best()
    return best.encoding if best else "gb18030"
