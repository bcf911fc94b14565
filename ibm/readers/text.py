"""The one place where a user's file becomes text, whatever saved it."""

import codecs
import re
from pathlib import Path

from ibm.support.errors import UserError

MAX_FILE_BYTES = 50_000_000

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | Path) -> str:
    """The text of a file, without byte-order marks and with every line ending in a plain newline."""
    return decode(read_bytes(path), path)


def read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise UserError(f"{path}: no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise UserError(f"{path}: this is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"{path}: cannot be read ({cause}). Check its name and permissions.") from None
    if len(content) > MAX_FILE_BYTES:
        raise UserError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Keep only what is needed.")
    return content


def decode(content: bytes, path: str | Path) -> str:
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise UserError(f"{path}: not valid {encoding.upper()} at byte {error.start}. Save it as UTF-8.") from None
        # Code pages agree on digits and separators, so the choice can change a name but never a number.
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    if re.search("[\x00-\x08]", text):
        raise UserError(f"{path}: not a text file. Save it as plain text (UTF-8).")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin character.
    for zeros, encoding in ((content[1::2], "utf-16-le"), (content[::2], "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros):
            return encoding
    return None
