"""From a path or an open file to the files in it: folders, archives and compression.

All is streamed and told from the content. Nothing is unpacked to disk.
"""

from __future__ import annotations

import collections
import contextlib
import copy
import io
import itertools
import os
import posixpath
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from typing import IO, Any, NamedTuple

from biomul._errors import BiomulError, TreeFormatError
from biomul._io.decode import unicode_or_bytes
from biomul._io.limits import Allowance

Source = str | os.PathLike[str] | IO[Any]

#: So much text is read at once. Its trees share a vocabulary, so this bounds a stream's memory.
CHUNK = 1 << 20
CUT_OFF = "data is cut off"

_MOST_LAYERS = 4
_FILE_STEPS = 25
# Also the entries of a zip archive for its folders, which end in "/".
_HIDDEN = re.compile(r"(?:^|/)(?:\.[^./]|__MACOSX/|Thumbs\.db$|desktop\.ini$|$)")
_SPREADSHEET = {"xl/workbook.xml", "META-INF/manifest.xml"}


class File(NamedTuple):
    """One plain file. It must be read before the next is asked for."""

    name: str  # for messages
    member: str | None  # its name within a folder or archive
    blocks: Iterator[bytes]
    is_utf8: bool = False  # whether the caller has decoded it already


def source_name(source: Source) -> str:
    """What to call an input in messages."""
    if isinstance(source, (str, os.PathLike)):
        return "standard input" if source == "-" else os.fspath(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the open file"


def files(source: Source, allowance: Allowance) -> Generator[File, None, None]:
    """The plain files that a source is or holds."""
    name, opener = source_name(source), _Opener(allowance)
    if source == "-" or hasattr(source, "read"):
        handle = unicode_or_bytes(sys.stdin if source == "-" else source)
        yield from opener.opened(handle, name, None)
    elif not isinstance(source, (str, os.PathLike)):
        raise TypeError(f"expected a path or an open file, not {type(source).__name__}")
    elif not os.path.isdir(source):
        with open(source, "rb") as handle:
            yield from opener.opened(handle, name, None)
    else:
        for member in members_of(source):
            path = os.path.join(source, member)
            try:
                handle = open(path, "rb")
            except OSError as error:
                yield File(path, member, _failing(f"it cannot be opened ({error.strerror})", path))
                continue
            with handle:
                yield from opener.opened(handle, path, member)


def members_of(folder: str | os.PathLike[str]) -> list[str]:
    """The files under a folder, in order. Links are followed, but to each folder only once."""
    todo, seen, members = collections.deque([""]), set(), []
    while todo:
        top = todo.popleft()
        if (real := os.path.realpath(os.path.join(folder, top))) in seen:
            continue
        seen.add(real)
        folders = []
        with os.scandir(os.path.join(folder, top)) as entries:
            for entry in entries:
                if _HIDDEN.search(member := top + entry.name):
                    continue
                # A link that leads nowhere is listed, to be reported; a pipe would never end.
                if os.path.isdir(entry) if entry.is_symlink() else entry.is_dir():
                    folders.append((member + "/", entry.is_symlink()))
                elif not entry.is_symlink() and entry.is_file():
                    members.append(member)
                elif os.path.isfile(entry) or not os.path.exists(entry):
                    members.append(member)
        for member, is_link in sorted(folders):  # a folder goes by its own name, not by a link's
            (todo.append if is_link else todo.appendleft)(member)
    members.sort()
    return members


class _Opener:
    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance

    def opened(self, handle: IO[Any], name: str, member: str | None) -> Iterator[File]:
        first = handle.read(CHUNK)
        blocks = itertools.chain([first], iter(lambda: handle.read(CHUNK), first[:0]))
        if isinstance(first, str):
            encoded = (block.encode("utf-8", "surrogatepass") for block in blocks)
            yield File(name, member, self._allowance.charged(encoded), True)
        elif first.startswith(b"PK\3\4") and getattr(handle, "seekable", bool)():
            yield from self._zip(handle, name, 1)
        else:
            yield from self._unpacked(File(name, member, self._allowance.charged(blocks)), 0)

    def _unpacked(self, file: File, layers: int) -> Iterator[File]:
        self._allowance.step(_FILE_STEPS)
        head, blocks = _peeked(file.blocks)
        packing = next((x for x in _PACKINGS if re.match(x.signature, head)), None)
        if layers > _MOST_LAYERS:
            raise TreeFormatError(f"it is packed more than {_MOST_LAYERS} times over", file.name)
        if packing:
            blocks = self._allowance.charged(_decompressed(blocks, packing, file.name))
            yield from self._unpacked(file._replace(blocks=blocks), layers + 1)
        elif head.startswith(b"PK\3\4"):  # its list of files is at its end
            yield from self._zip(io.BytesIO(b"".join(blocks)), file.name, layers + 1)
        elif head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
            yield from self._tar(blocks, file.name, layers + 1)
        else:
            yield file._replace(blocks=blocks)

    def _zip(self, handle: IO[bytes], name: str, layers: int) -> Iterator[File]:
        import zipfile

        def blocks(entry: Any) -> Iterator[bytes]:
            # zipfile expands bzip2 and LZMA without a bound. The one is left packed for
            # `_unpacked`, and the other is taken in pieces too small to grow far.
            if entry.compress_type == zipfile.ZIP_BZIP2:
                entry = copy.copy(entry)
                entry.compress_type, entry.CRC = zipfile.ZIP_STORED, None
                entry.file_size = entry.compress_size
            size = 4096 if entry.compress_type == zipfile.ZIP_LZMA else CHUNK
            with _blaming("zip", f"{name}/{entry.filename}"), archive.open(entry) as content:
                yield from iter(lambda: content.read(size), b"")

        with _blaming("zip", name):
            archive = zipfile.ZipFile(handle)
        if _SPREADSHEET.intersection(archive.namelist()):
            raise TreeFormatError("this is a spreadsheet or document; save it as CSV or text", name)
        entries = [x for x in archive.infolist() if not _HIDDEN.search(x.filename)]
        folders = {posixpath.dirname(x.filename.lstrip("/")) for x in entries}
        common = posixpath.commonpath(folders or [""]) + "/"
        for entry in sorted(entries, key=lambda x: x.filename):
            content = self._allowance.charged(blocks(entry))
            file = File(f"{name}/{entry.filename}", entry.filename.removeprefix(common), content)
            yield from self._unpacked(file, layers)

    def _tar(self, stream: Iterator[bytes], name: str, layers: int) -> Iterator[File]:
        import tarfile

        def blocks(entry: Any) -> Iterator[bytes]:
            with _blaming("tar", f"{name}/{entry.name}"):
                content: Any = archive.extractfile(entry)
                read = iter(lambda: content.read(1 << 20), b"")
                yield from self._allowance.charged(read) if entry.issparse() else read

        with _blaming("tar", name):
            archive = tarfile.open(fileobj=_Stream(stream), mode="r|", bufsize=1 << 15)  # type: ignore[call-overload]
        top = None
        while True:
            self._allowance.step(_FILE_STEPS)
            with _blaming("tar", name):
                entry = archive.next()
            if entry is None:
                break
            path = posixpath.normpath(entry.name)
            if _HIDDEN.search(path):
                continue
            # The other names are still to come, so the first folder is taken for the common one.
            top = top or (path if entry.isdir() else posixpath.dirname(path)) + "/"
            if entry.isdir():
                continue
            member = path.removeprefix(top)
            if not entry.isfile():
                cause = "this is a link or a device; make the archive with 'tar --dereference'"
                yield File(f"{name}/{path}", member, _failing(cause, f"{name}/{path}"))
            else:
                yield from self._unpacked(File(f"{name}/{path}", member, blocks(entry)), layers)
        # tarfile takes a damaged or missing header for the end, which is marked by zeros.
        rest = archive.fileobj.read(512)
        if rest != bytes(512):
            raise TreeFormatError("the tar data is damaged or cut off", name)
        for _ in stream:  # a checksum comes last
            pass


def _failing(cause: str, name: str) -> Iterator[bytes]:
    yield from ()
    raise TreeFormatError(cause, name)


def _peeked(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to tell a format by, and all the blocks. A fault waits for the reader."""
    head = b""
    try:
        while len(head) < 512 and (block := next(blocks, None)) is not None:
            head += block
    except TreeFormatError as error:
        if type(error) is not TreeFormatError:
            raise
        return b"", _failing(error._cause, str(error.file))
    return head[:512], itertools.chain([head], blocks)


class _Stream:
    """Blocks as a file that can only be read on."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._block = filter(None, blocks), io.BytesIO()

    def read(self, size: int) -> bytes:
        if data := self._block.read(size):
            return data
        self._block = io.BytesIO(next(self._blocks, b""))
        return self._block.read(size)


@contextlib.contextmanager
def _blaming(kind: str, name: str) -> Iterator[None]:
    """The standard library's unpackers fail with many kinds of exception."""
    try:
        yield
    except (BiomulError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = re.sub(r"<ZipInfo.*>", "", str(error)) or "it is cut off"
        raise TreeFormatError(f"the {kind} data cannot be read ({cause})", name) from None


class _Packing(NamedTuple):
    name: str
    signature: bytes
    decompressor: Callable[[], Any]


def _bzip2() -> Any:
    import bz2  # Python may have been built without it

    return bz2.BZ2Decompressor()


def _xz() -> Any:
    import lzma

    return lzma.LZMADecompressor(memlimit=1 << 28)


_PACKINGS = (
    _Packing("gzip", rb"\x1f\x8b", lambda: zlib.decompressobj(31)),
    _Packing("bzip2", rb"BZh[1-9](?:1AY&SY|\x17rE8P)", _bzip2),
    _Packing("xz", rb"\xfd7zXZ", _xz),
)


def _decompressed(blocks: Iterator[bytes], packing: _Packing, name: str) -> Iterator[bytes]:
    with _blaming(packing.name, name):
        stream = packing.decompressor()
        # Small pieces, since what a stream leaves unused is copied when the next one starts.
        pieces = (x[i : i + (1 << 20)] for x in blocks for i in range(0, len(x), 1 << 20))
        for piece in pieces:
            data = b""
            while piece or (data and not stream.eof):
                if stream.eof:  # streams may be concatenated, and padded with zeros
                    if not (piece := piece.lstrip(b"\0")):
                        break
                    stream = packing.decompressor()
                yield (data := stream.decompress(piece, CHUNK))
                piece = (
                    stream.unused_data if stream.eof else getattr(stream, "unconsumed_tail", b"")
                )
    if not stream.eof:
        raise TreeFormatError(f"the {packing.name} {CUT_OFF}", name)
