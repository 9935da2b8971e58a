"""Writing a file without ever leaving it half written."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path

from sympy_ruleops._errors import RuleOpsError


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with scratch.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except (OSError, ValueError) as error:
        raise RuleOpsError(f"cannot write {path}: {reason(error)}.") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
