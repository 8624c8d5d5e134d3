"""The byte-order marks with which a text file may name its encoding."""

import codecs

# The marks of UTF-32 come first, since one of them starts with one of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def marked_encoding(content: bytes) -> str | None:
    """Name the encoding that a file's mark gives. Decoding as UTF-8 leaves the mark in the text."""
    return next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
