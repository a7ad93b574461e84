"""Reads a TOML file in the forms that editors save it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from fslp_rt.config.schema import ConfigError
from fslp_rt.config.slips import DECIMAL_COMMA

MAX_CONFIG_BYTES = 1024 * 1024

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_CONFIG_BYTES:
        raise ConfigError(f"{path} is larger than the {MAX_CONFIG_BYTES // 1024} KiB allowed")
    text = decode(raw)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ConfigError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}{_culprit(text, error)}") from None


def encoding_of(head: bytes) -> str:
    """Of a file that begins so. Whatever is not UTF-16 or UTF-32 counts as UTF-8."""
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in head[:2]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return encoding


def decode(raw: bytes) -> str:
    # Bytes of a legacy code page do no harm in comments; the loader refuses them in values.
    text = raw.decode(encoding_of(raw), errors="replace")
    # Joined files have a mark at each seam, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a\0")
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # from web pages
    return re.sub(r"\r+\n?", "\n", text)


def _culprit(text: str, error: ValueError) -> str:
    """The offending line, and any character in it that only looks like plain text."""
    place = re.search(r"at line (\d+)", str(error))
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    code = line.partition("#")[0]
    lookalike = next((character for character in code if not character.isascii()), None)
    hint = f"\n  retype the character U+{ord(lookalike):04X} in plain ASCII" if lookalike else ""
    if re.search(r"=\s*-?\d+,\d", code):
        hint += f"\n  {DECIMAL_COMMA}"
    return f"\n  {line[:120]}{hint}"
