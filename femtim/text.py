"""Users' text, however it was saved, lists of names, and the nearest name to one that is misspelt."""

import codecs
import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from femtim.errors import InputError

LARGEST_TEXT = 50_000_000  # bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each legacy code page has its own bytes for the signs in units, and those must not be misread.
_CODE_PAGES = (
    ("utf-8", rb"(?:\xc2\xb5|\xce\xbc)m|\xc2\xb0 ?[CF]|m\xc2\xb2"),  # with a stray byte elsewhere
    ("cp1252", rb"\xb5m|\xb0 ?[CF]|[mn]\xb2"),
    ("cp932", rb"\x83\xca(?:m|\x82\x8d)|\x81\x8e"),
    ("gbk", rb"\xa6\xccm|\xa1\xe6"),
    ("cp850", rb"(?<![a-zA-Z\x80-\xff])(?:\xe6m|\xf8[CF])\b|m\xfd"),
    ("cp1253", rb"[(\[]\xecm"),
    ("mac-roman", rb"(?<![\x80-\xff])\xa1[CF]\b"),
    ("cp932", rb"(?:[\x81-\x83\x88-\x90\x95\x97-\x9f][\x40-\x7e\x80-\xfc]){2}"),  # a Japanese word
)


def read_bytes(path: str | Path, limit: int = LARGEST_TEXT) -> bytes:
    """A file's content, or an error that says why it cannot be had."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.{_similar_file(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Save only the part needed")
    return content


def _similar_file(path: Path) -> str:
    try:
        nearest = closest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return ""
    return f' Did you mean "{nearest}"?' if nearest else ""


def read_text(path: str | Path) -> str:
    """A text file in any common encoding, with "\\n" ending its lines."""
    return decode(read_bytes(path), str(path))


def decode(content: bytes, name: str) -> str:
    """The text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else in a legacy code page."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is cut short or is not text. Save it again as UTF-8") from None
        page = next((page for page, signs in _CODE_PAGES if re.search(signs, content)), "cp1252")
        text = content.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # DOS ended files with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save or export it as text")
    return re.sub("\r+\n|[\r\x85\u2028\u2029]", "\n", text)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def listing(items: list[str], most: int = 12) -> str:
    """The first items with commas between them, and the number of any others."""
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def listed(items: list[str]) -> str:
    """The items as a list in a sentence.

    >>> listed(["a", "b", "c"]), listed(["a"])
    ('a, b and c', 'a')
    """
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice most like a word, whatever its case and separators; None if none is near.

    >>> closest("Poisons Ratio", ["poisson_ratio", "conductivity"])
    'poisson_ratio'
    """
    by_letters = {letters(choice): choice for choice in choices}
    wanted = letters(word)
    near = difflib.get_close_matches(wanted, by_letters, n=1, cutoff=0.7)
    near = near or [choice for choice in by_letters if len(wanted) > 3 and wanted in choice]
    near = near or difflib.get_close_matches(wanted, by_letters, n=1, cutoff=0.6)
    return by_letters[near[0]] if near else None


def letters(word: object) -> str:
    """A name without its case and separators."""
    return re.sub(r"[\W_]", "", str(word).casefold())
