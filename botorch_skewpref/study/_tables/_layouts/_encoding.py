"""Decodes a text file whose encoding may be unknown."""

from __future__ import annotations

import codecs
import re

from botorch_skewpref.study._tables._layouts._cells import TableError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode_text(data: bytes, encoding: str | None) -> str:
    """The text of a file, in the given encoding or else in the likeliest."""
    encoding = encoding or _unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise TableError(f"{encoding!r} is not a text encoding.") from error
    except UnicodeDecodeError as error:
        if encoding is not None or _is_mostly_utf8(data):
            line = len((data[: error.start] + b".").splitlines())
            raise TableError(
                f"Line {line} is not valid {encoding or 'UTF-8, though the rest is'}. Correct it, "
                "or give `encoding`."
            ) from error
        text = _decode_legacy(data)
    if "\0" in text:
        raise TableError("This is not a text file. Save it as CSV, TSV or xlsx.")
    return text


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """A legacy code page makes a valid sequence of several bytes only by rare chance."""
    text = data.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    valid = len(re.findall(r"[^\x00-\x7f]", text)) - invalid
    return valid >= invalid


def _decode_legacy(data: bytes) -> str:
    """Western code pages look alike in a short file, so the commonest is tried first."""
    from charset_normalizer import from_bytes

    encoding = "cp1252"
    text = data.decode(encoding, errors="replace")
    if "\ufffd" in text or re.search(r"[^\x00-\x7f]{3}", text):
        if (guess := from_bytes(data).best()) is None:
            raise TableError("The text encoding is unknown. Give `encoding`, or save as UTF-8.")
        encoding = guess.encoding
        text = str(guess)
    example = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    warn(
        f"The file is not UTF-8, and was read as {encoding}. If {example and example[0]!r} "
        "looks wrong, give `encoding`."
    )
    return text
