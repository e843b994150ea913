"""The syntax of COST 259's files: sections, blocks in braces, and statements that end in semicolons."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cellopt.errors import InputError, unknown
from cellopt.instances.text import read_text


@dataclass(frozen=True)
class Span:
    """Part of a file, with the line on which it starts."""

    path: Path
    text: str
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")

    def blocks(self) -> Iterator[tuple[list[str], int, str]]:
        """Each `head { body }`, as the head's words, the line of its brace, and the body."""
        line, pieces = self.line, self.text.split("}")
        for piece in pieces[:-1]:
            head, _, body = piece.partition("{")
            line += head.count("\n")
            if "{" in body or "{" not in piece:
                raise Span(self.path, "", line).error("a brace is missing in or before this entry")
            yield head.split(), line, body
            line += body.count("\n")
        if rest := pieces[-1].split():
            raise Span(self.path, "", line).error(f"expected '{{' after {rest[0][:40]!r}")

    def statements(self) -> Iterator["Span"]:
        line, pieces = self.line, self.text.split(";")
        for count, piece in enumerate(pieces, 1):
            statement = Span(self.path, piece.strip(), line + piece[: -len(piece.lstrip())].count("\n"))
            if statement.text:
                if count == len(pieces):
                    raise statement.error(f"expected ';' after {statement.text[:40]!r}")
                yield statement
            line += piece.count("\n")

    def key_and_value(self) -> tuple[str, str]:
        key, *value = re.split(r"(?=[\s(])", self.text, maxsplit=1)
        return key.upper(), "".join(value).strip()


def read_sections(path: Path, kind: str, required: tuple[str, ...]) -> dict[str, Span]:
    # Comments and |annotations| go, but their line ends stay so that lines keep their numbers.
    text = re.sub(r"#[^\n]*|\|[^|]*\|", lambda found: "\n" * found[0].count("\n"), read_text(path))
    if not re.match(r"\s*FORMAT\s*\{", text, re.IGNORECASE):
        raise InputError(f"{path}, line 1: not a COST 259 {kind.lower()}, which starts with 'FORMAT {{'")
    sections, depth, opened, closed = {}, 0, 0, 0
    for brace in re.finditer(r"[{}]", text):
        depth += 1 if brace[0] == "{" else -1
        if depth == 1 and brace[0] == "{":
            opened = brace.end()
        elif depth == 0:
            section = Span(path, text[opened : brace.start()], text.count("\n", 0, opened) + 1)
            name, closed = " ".join(text[closed : opened - 1].split()).upper()[:60], brace.end()
            valid = ("FORMAT", "GENERAL_INFORMATION", "CELLS", "CELL_RELATIONS")
            if name not in valid or name in sections:
                raise section.error(f"a second {name} section" if name in valid else unknown("section", name, valid))
            sections[name] = section
        elif not 0 < depth <= 2:
            cause = "a '}' closes nothing" if depth < 0 else "a '}' is missing before this entry"
            raise Span(path, "", text.count("\n", 0, brace.start()) + 1).error(cause)
    end = Span(path, "", text.rstrip().count("\n") + 1)
    if text[closed:].strip():
        raise end.error(f"the file ends inside {text[closed:].split()[0][:40]}; is it truncated?")
    for statement in sections["FORMAT"].statements():
        key, value = statement.key_and_value()
        if key == "TYPE" and value.upper() != kind:
            raise statement.error(f"expected a file of TYPE {kind}, not {value}")
        if key == "VERSION" and not re.fullmatch(r"1(\.0*)?", value):
            raise statement.error(f"the format's VERSION is {value[:40]}, and only 1.0 is read")
        if key not in ("TYPE", "VERSION"):
            raise statement.error(unknown("key", key[:60], ("TYPE", "VERSION")))
    for name in required:
        if name not in sections:
            raise end.error(f"the file has no {name} section; is it truncated?")
    return sections
