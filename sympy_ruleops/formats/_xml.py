"""XML as text that is safe to hand to a parser."""

from __future__ import annotations

import re

from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.formats._text import decode, marked_encoding


def decode_xml(data: bytes, file: str, encoding: str | None = None) -> str:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
    name = declared[1].decode() if declared else "utf-8"
    # Editors save in another encoding without changing a declaration of Unicode.
    if not encoding and not marked_encoding(data) and not name.lower().startswith("utf"):
        encoding = name
    return decode(data, file, encoding, comment=r"(?s)<!--.*?(?:-->|\Z)")


def safe_xml(text: str, file: str) -> str:
    """The document without its XML declaration, on the same lines. Entities are refused."""
    if found := re.search(r"<!\s*ENTITY", text, re.IGNORECASE):
        raise Excerpt(text, file, 0, len(text)).error(
            "XML entities are not expanded. Remove this declaration, and write its text out.",
            found.start(),
        )
    return re.sub(r"\A[\ufeff\s]*<\?xml[^>]*\?>", lambda x: "\n" * x[0].count("\n"), text)
