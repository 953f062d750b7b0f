"""Text files, however they were saved."""

import codecs


def decode(raw: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, with every line end made LF.

    A byte of a legacy code page becomes U+FFFD: harmless in a comment, and for the caller to refuse
    elsewhere, since the code page cannot be known.
    """
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:200]:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    text = raw.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
