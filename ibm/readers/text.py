"""Turns a user's file into text, whichever program saved it."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from ibm.support.errors import UserError

MAX_FILE_BYTES = 50_000_000
WINDOWS_1252 = "ibm.windows-1252"  # the name of an error handler for `bytes.decode`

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


def decode(content: bytes, path: str | Path) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or Windows-1252, and makes every line end in a plain newline.

    `json.detect_encoding` goes by the byte-order mark or by the zero bytes. Statistical detectors, such as
    charset-normalizer, misread short files.
    """
    text = content.decode(json.detect_encoding(content), WINDOWS_1252).replace("\ufeff", "").rstrip(_DOS_END_OF_FILE)
    if re.search("[\x00-\x08]", text):
        raise UserError(f"{path}: not a text file, or a damaged one. Save it as plain text (UTF-8).")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Reads the rest of a file that is not UTF-8. Damage in UTF-16 or UTF-32 becomes a NUL, which `decode` refuses.

    Code pages agree on digits and separators, so a file in another code page can change a name but never a number.
    """
    rest = error.object[error.start :] if error.encoding == "utf-8" else b"\0"
    return rest.decode("cp1252", "replace"), len(error.object)


codecs.register_error(WINDOWS_1252, _as_windows_1252)
