"""Turns a user's file into text, whichever program saved it."""

import re
from pathlib import Path

from bs4.dammit import EncodingDetector, UnicodeDammit

from ibm.support.errors import UserError

MAX_FILE_BYTES = 50_000_000

_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | Path) -> str:
    """Returns the text of a file, without byte-order marks and with every line ending in a plain newline."""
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


def as_text(content: bytes) -> str:
    """Decodes by the byte-order mark, else as UTF-8, else as Windows-1252. A text that belies its mark gives a NUL.

    Code pages agree on digits and separators, so another code page can change a name but never a number. Statistical
    detectors, such as charset-normalizer, misread short files.
    """
    if not EncodingDetector.strip_byte_order_mark(content)[0]:  # the library takes an empty text for a failure
        return ""
    decoded = UnicodeDammit(content, user_encodings=["utf-8", "windows-1252", "latin-1"])
    is_damaged = decoded.detector.sniffed_encoding not in (None, decoded.original_encoding)
    return "\0" if is_damaged else decoded.unicode_markup or ""


def decode(content: bytes, path: str | Path) -> str:
    """Gives a file's text with every line ending in a plain newline, and refuses a file that is not text."""
    text = as_text(content).replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    if re.search("[\x00-\x08]", text):
        raise UserError(f"{path}: not a text file, or a damaged one. Save it as plain text (UTF-8).")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
