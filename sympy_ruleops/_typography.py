"""The signs that word processors and PDFs put in place of those typed.

Each is replaced by one character, so that errors keep their columns.
"""

from __future__ import annotations

import re

STRING = r'"(?:[^"\\\n]|\\.)*"'
_PLAIN = str.maketrans(
    dict.fromkeys("‐‑‒−﹣", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("⟶➔➝⇀", "→")
    | dict.fromkeys("⟵↼", "←")
    | dict.fromkeys("⟷⇌⇋⇄⇆", "↔")
    | {"⟹": "⇒", "÷": "/", "∕": "/", "∣": "|", "⌀": "∅", "—": "–"}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
)


def straight_quotes(text: str) -> str:
    return re.sub(
        rf"{STRING}|[“„]([^“”\"\n]*)[”“]", lambda m: m[0] if m[1] is None else f'"{m[1]}"', text
    )


def plain_arithmetic(text: str) -> str:
    """Outside quotes and braces, where every dash is a minus."""
    if text.isascii():
        return text
    return re.sub(
        rf"""{STRING}|'[^'\n]*'|\{{(?:{STRING}|[^{{}}"])*\}}|([^\x00-\x7f])""",
        lambda m: m[1].translate(_PLAIN).replace("–", "-") if m[1] else m[0],
        straight_quotes(text),
    )


def plain_notation(text: str) -> str:
    """Outside quotes. A long dash that stands alone is `--`, which TeX and Word join into one."""

    def replace(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        signs = found[1].translate(_PLAIN).replace("–", "-")
        return "–" if signs == "-" and found[1] != "-" else signs

    if text.isascii():
        return text
    return re.sub(rf'{STRING}|([^\w\s"!]+)', replace, straight_quotes(text))
