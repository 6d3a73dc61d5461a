"""From bytes to text."""

import codecs
import re
from pathlib import Path

from tasks.case import limits
from tasks.case.faults import Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
# Read as cp1252, other code pages give runs of accented letters, or rare signs in the middle of words.
_NOT_WESTERN = re.compile(
    r"[\xc0-\xff]{4}|[\xa1-\xff]{5}|[\u0192\u02c6\u02dc\u2020\u2021\u2030\u201a\ufffd\xa4\xa6\xa8\xac\xaf\xb8]"
    r"|[\xa3\xa5\xb3\xb9\xbc-\xbf][a-z\xc0-\xff]|[\xc0-\xff][\xa1-\xa9\xb1-\xb9\xbc-\xbf]"
)


def require_size(path: Path, limit: int) -> None:
    size = path.stat().st_size
    if not path.is_file():
        raise Unreadable("is not a regular file")
    if size > limit:
        raise Unreadable(limits.too_large("is", size, limit))


def decode(data: bytes, encoding: str) -> str:
    """Text with `\\n` line ends. `encoding` is the setting, and counts only where the bytes are not Unicode."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            row = data[: error.start].decode(marked, "replace").count("\n") + 1
            raise Unreadable(f"begins as {marked.upper()} but is damaged here; save it again as UTF-8", row) from None
        text = _from_code_page(data, encoding, data.count(b"\n", 0, error.start) + 1)
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:200]
    for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) >= 4 and high.count(0) > 0.8 * len(high) and head.count(0) < 0.6 * len(head):
            return name
    return None


def _from_code_page(data: bytes, encoding: str, row: int) -> str:
    advice = "save it as UTF-8, or name its code page with the setting `encoding` (cp1250, cp1251, gbk, ...)"
    if encoding != "auto":
        try:
            return data.decode(encoding)
        except UnicodeError:
            raise Unreadable(f"is neither UTF-8 nor {encoding}; {advice}", row) from None
    if _UTF8_LETTER.search(data):
        raise Unreadable(f"mixes UTF-8 with another encoding; {advice}", row)
    text = data.decode("cp1252", "replace")
    if _NOT_WESTERN.search(text):
        raise Unreadable(f"is not UTF-8, and does not read as Western text; {advice}", row)
    return text
