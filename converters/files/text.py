"""The one place that turns a user's bytes into text: gzip, byte-order marks, UTF-16, code pages."""

import bz2
import codecs
import gzip
import logging
import re
import zlib
from collections.abc import Iterator
from io import BufferedIOBase, BufferedReader
from pathlib import Path

from sodta_sumo.converters.files.limits import Limits
from sodta_sumo.errors import InputError

logger = logging.getLogger(__name__)

_CHUNK = 2**18  # bytes
_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")
# A letter in UTF-8, or more accented letters in a row than a Western word has.
_NOT_LATIN = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\x80-\xff]{4}")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet: unpack it, or save it as text",
    b"\xd0\xcf\x11\xe0": "an Office document: save it as text",
    b"\xfd7zXZ": "packed with xz: unpack it",
}


def read_text(path: Path, limits: Limits = Limits()) -> str:
    """The whole file as text, with plain newlines."""
    return re.sub(r"\r\n?", "\n", "".join(text_chunks(path, limits)))


def text_chunks(path: Path, limits: Limits = Limits()) -> Iterator[str]:
    """The file as text, piece by piece. A file that is too large is refused before the first piece."""
    encoding = _encoding(path, limits)
    try:
        for index, chunk in enumerate(codecs.iterdecode(_byte_chunks(path, limits), encoding)):
            yield chunk if index else chunk.lstrip("\ufeff")
    except UnicodeError as error:
        raise InputError(
            f"{path}: is not valid {encoding} text, or is cut short. Save it as UTF-8."
        ) from error


def _byte_chunks(path: Path, limits: Limits) -> Iterator[bytes]:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}.")
        limits.check_size(path, path.stat().st_size)
        with path.open("rb") as raw:
            stream = _unpacked(raw)
            while chunk := stream.read(_CHUNK):
                limits.check_size(path, stream.tell())
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip or bzip2 data is damaged or cut short.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error


def _unpacked(raw: BufferedReader) -> BufferedIOBase:
    start = raw.peek(10)[:10]
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    return bz2.BZ2File(raw) if re.match(rb"BZh[1-9]1AY&SY", start) else raw


def _encoding(path: Path, limits: Limits) -> str:
    head, is_utf8 = _first_pass(path, limits)
    for start, kind in _NOT_TEXT.items():
        if head.startswith(start):
            raise InputError(f"{path}: is {kind}.")
    if wide := _wide_encoding(head):
        return wide
    if b"\0" in head:
        raise InputError(f"{path}: is not a text file.")
    # Editors convert a file and leave its declaration alone, and other text is all but never valid UTF-8.
    if is_utf8 or head.startswith(codecs.BOM_UTF8):
        return "utf-8"
    declared = match[1].decode() if (match := _DECLARED.match(head)) else "utf-8"
    if not declared.lower().startswith("utf"):
        try:
            b"<".decode(declared)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{path}: declares the unknown encoding '{declared}'.") from error
        return declared
    if any(map(_NOT_LATIN.search, _byte_chunks(path, limits))):
        raise InputError(f"{path}: is neither UTF-8 nor Latin-1, or mixes the two. Save it as UTF-8.")
    logger.warning("%s is not UTF-8 and names no other encoding: read as Latin-1 (Windows-1252).", path)
    return "cp1252"


def _first_pass(path: Path, limits: Limits) -> tuple[bytes, bool]:
    """The first bytes, and whether the whole file is valid UTF-8."""
    head, is_utf8, decoder = b"", True, codecs.getincrementaldecoder("utf-8")()
    for chunk in _byte_chunks(path, limits):
        head = head or chunk[:1024]
        is_utf8 = is_utf8 and _decodes(decoder, chunk)
    return head, is_utf8 and _decodes(decoder, b"")


def _decodes(decoder: codecs.IncrementalDecoder, chunk: bytes) -> bool:
    try:
        decoder.decode(chunk, final=not chunk)
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in most of the odd bytes, or of the even ones.
    for encoding, low, high in (("utf-16-le", head[::2], head[1::2]), ("utf-16-be", head[1::2], head[::2])):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    return None
