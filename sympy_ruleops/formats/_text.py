"""The one place where bytes become text and text becomes a file."""

from __future__ import annotations

import codecs
import unicodedata
from pathlib import Path

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._files import reason
from sympy_ruleops._limits import check, limit
from sympy_ruleops._parsing import Excerpt

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit("file_size") + 1)
    except (OSError, ValueError) as error:
        raise RuleOpsError(f"cannot read {path}: {reason(error)}.") from None
    check("file_size", len(data), f"the size of {path}")
    return data


def decode(data: bytes, file: str) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = Excerpt.of(data[: error.start].decode(encoding, "replace"), file)
        raise before.error(
            f"byte 0x{data[error.start]:02x} is not {encoding.upper()}. Save the file as UTF-8.",
            before.end,
        ) from None


def as_source(text: str, file: str) -> Excerpt:
    """Text with one kind of line end and one spelling of each accent."""
    whole = Excerpt.of(text, file).text.removeprefix("\ufeff")
    whole = whole.replace("\r\n", "\n").replace("\r", "\n")
    return Excerpt.of(unicodedata.normalize("NFC", whole), file)
