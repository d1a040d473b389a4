"""From the bytes of a file to chunks of UTF-8 with ``\\n`` line ends."""

from __future__ import annotations

import codecs
import contextlib
import io
import itertools
import re
import sys
from collections.abc import Iterator
from typing import IO, Any

from biomul._errors import FormatWarning, TreeFormatError, warn
from biomul._io.gaps import Flaw
from biomul._messages import Message

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "Zstandard data; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or document; save it as CSV or text",
}
# Letters and signs in UTF-8, as far as they make no sense in Windows-1252.
_UTF8 = re.compile(rb"[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}")
_OTHER_SCRIPT = re.compile(rb"[\x80-\x9f\xa1-\xff]{3,12}")  # no Western word has such a run
_WHOLE_LINE = re.compile(rb"[\t\n\r -~]{1,254}?;\r?\n")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def unicode_or_bytes(handle: Any) -> IO[Any]:
    """Prefer the bytes under a text file that is still unread, if they are Unicode.

    Its encoding may be only the locale's.
    """
    if isinstance(handle, io.TextIOWrapper):
        encoding = codecs.lookup(handle.encoding).name
        with contextlib.suppress(OSError):
            is_unread = handle.tell() == 0 if handle.seekable() else handle is sys.stdin
            if is_unread:
                if handle is sys.stdin or encoding == "utf-8":
                    return handle.buffer
                if not encoding.startswith("utf") and _is_unicode(handle.buffer):
                    return handle.buffer
    return handle


def _is_unicode(file: IO[bytes]) -> bool:
    """Has it a byte-order mark, or is its first text beyond ASCII valid as UTF-8?"""
    while (block := file.read(1 << 16)) and block.isascii():
        pass
    block += file.read(3)
    file.seek(0)
    with contextlib.suppress(UnicodeError):
        return block.startswith(tuple(_MARKS)) or not codecs.utf_8_decode(block)[0].isascii()
    return False


def encoded(handle: IO[str], size: int, name: str) -> Iterator[bytes]:
    """The text of a file that was opened as text, in UTF-8."""
    encoding = getattr(handle, "encoding", None) or "utf-8"
    may_garble = codecs.lookup(encoding).name in ("cp1252", "iso8859-1")
    while block := handle.read(size):
        if may_garble and (found := _UTF8.search(block.encode(encoding, "replace"))):
            word, may_garble = found[0].decode(encoding, "replace"), False
            problem = f"{name} seems to be UTF-8, but is open as {encoding}, which garbles {word!r}"
            warn(problem, FormatWarning)
        yield block.encode("utf-8", "surrogatepass")


def chunks(blocks: Iterator[bytes], name: str, is_utf8: bool) -> Iterator[bytes]:
    """The text of a file in any common encoding."""
    try:
        yield from _unix_lines(blocks if is_utf8 else _as_utf8(blocks, name))
    except UnicodeError as error:
        cause = f"the text cannot be decoded ({error}); save it as UTF-8"
        raise TreeFormatError(cause, name) from None


def _as_utf8(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    head = next(blocks, b"")
    encoding, blocks = _encoding(head, name), itertools.chain([head], blocks)
    if encoding is None:
        return _utf8_or_windows(blocks, name)
    return (text.encode() for text in codecs.iterdecode(blocks, encoding))


def _encoding(head: bytes, name: str) -> str | None:
    """The encoding that the first bytes show, if they show one."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for mark, kind in _UNREAD.items():
        if head.startswith(mark):
            raise Flaw.OTHER_CONTENT.error(f"this is {kind}", name)
    if len(head) >= 4 and (head[0] == 0) != (head[1] == 0) and head[:4].count(0) <= 2:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    if b"\0" in head[:256] and not _WHOLE_LINE.match(head):  # a crash may leave zeros in text
        raise Flaw.OTHER_CONTENT.error("this is binary data, not text", name)
    if declared := _DECLARED.match(head):
        try:
            b"<".decode(encoding := declared[1].decode(), "ignore")
        except LookupError:
            raise TreeFormatError(f"unknown encoding {encoding!r}", name) from None
        # Files are often saved again without a change to their declaration, so a declared
        # Western encoding is not trusted over the bytes.
        if not codecs.lookup(encoding).name.startswith(("utf", "iso8859-1", "cp1252", "ascii")):
            return encoding
    return None


def _utf8_or_windows(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder("utf-8")()
    is_utf8 = False
    for block in itertools.chain(filter(None, blocks), [b""]):
        pending = decoder.getstate()[0]
        if not pending and block.isascii():
            yield block
            continue
        try:
            text = decoder.decode(block, final=not block and not is_utf8)
        except UnicodeDecodeError as error:
            if is_utf8 or not error.object[: error.start].isascii():
                raise _mixed(error.object, error.start, name) from None
            yield from _windows(itertools.chain([pending + block], blocks), name)
            return
        is_utf8 = is_utf8 or not text.isascii()
        yield text.encode()


def _windows(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    tail, doubted = b"", False
    for block in blocks:
        if found := _UTF8.search(tail + block):
            raise _mixed(found.string, found.start(), name)
        if not doubted and (found := _OTHER_SCRIPT.search(block)):
            word, doubted = found[0].decode("cp1252", "replace"), True
            problem = f"{name} is not UTF-8, and {word!r} may be garbled"
            warn(Message(problem, "if so, save it as UTF-8"), FormatWarning)
        tail = (tail + block[-2:])[-2:]
        yield block.decode("cp1252").encode()


def _mixed(text: bytes, at: int, name: str) -> TreeFormatError:
    near = text[max(0, at - 20) : at + 12]
    cause = f"UTF-8 is mixed with another encoding near {near!r}; save it as UTF-8"
    return TreeFormatError(cause, name)


def _unix_lines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for block in filter(None, blocks):
        if after_return:
            block = block.removeprefix(b"\n")
        after_return = block.endswith(b"\r")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block
