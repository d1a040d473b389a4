"""Streams of compressed data and of tar archives."""

from __future__ import annotations

import contextlib
import posixpath
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from biomul._errors import BiomulError, TreeFormatError
from biomul._io.gaps import Flaw
from biomul._io.limits import Allowance

FILE_STEPS = 25
#: How compressed data starts. The group names its kind.
PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ)")

_RECORD, _PIECE = 512, 1 << 20


class TarEntry(NamedTuple):
    """A file in a tar archive. It must be read before the next is asked for."""

    path: str
    size: int
    link: str  # the path that it stands for, if any
    blocks: Iterable[bytes]


def tar_entries(blocks: Iterator[bytes], name: str, allowance: Allowance) -> Iterator[TarEntry]:
    """The files of a tar archive as they are stored, and those of any that is joined to its end."""
    import tarfile

    def content(entry: Any, path: str) -> Iterator[bytes]:
        if not entry.isfile():
            cause = "this is a link or a device; make the archive with 'tar --dereference'"
            raise Flaw.OTHER_CONTENT.error(cause, f"{name}/{path}")
        with blaming("tar", f"{name}/{path}"):
            file: Any = archive.extractfile(entry)
            read = iter(lambda: file.read(_PIECE), b"")
            yield from allowance.charged(read) if entry.issparse() else read

    stream = _Stream(blocks)
    while is_tar(stream.after_zeros()):
        with blaming("tar", name):
            archive: Any = tarfile.TarFile(fileobj=stream)  # type: ignore[arg-type]
        while True:
            allowance.step(FILE_STEPS)
            with blaming("tar", name):
                if (entry := archive.next()) is None:
                    break
            archive.members.clear()
            if not entry.isdir():
                path = posixpath.normpath(entry.name)
                start = posixpath.dirname(path) if entry.issym() else ""
                link = entry.linkname and posixpath.normpath(posixpath.join(start, entry.linkname))
                yield TarEntry(path, entry.size, link, content(entry, path))
        # tarfile takes a damaged or missing header for the end, which is marked by zeros.
        if stream.read(_RECORD) != bytes(_RECORD):
            raise TreeFormatError("the tar data is damaged or cut off", name)
    for _ in blocks:  # a checksum comes last
        pass


def is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]


class _Stream:
    """Blocks as a file that can only be read on."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._block, self._at, self._position = blocks, b"", 0, 0

    def _fill(self, size: int) -> None:
        if (lacking := size + self._at - len(self._block)) > 0:
            parts = [self._block[self._at :]]
            while lacking > 0 and (block := next(self._blocks, None)) is not None:
                parts.append(block)
                lacking -= len(block)
            self._block, self._at = b"".join(parts), 0

    def read(self, size: int) -> bytes:
        self._fill(size)
        data = self._block[self._at : self._at + size]
        self._at, self._position = self._at + len(data), self._position + len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        while position > self._position and self.read(min(position - self._position, _PIECE)):
            pass

    def after_zeros(self) -> bytes:
        """Pass any zeros, and show the record that follows them."""
        while True:
            self._fill(_RECORD)
            ahead = self._block[self._at : self._at + (1 << 16)]
            if not self.read(len(ahead) - len(ahead.lstrip(b"\0"))):
                return ahead[:_RECORD]


@contextlib.contextmanager
def blaming(kind: str, name: str) -> Iterator[None]:
    """The standard library's unpackers fail with many kinds of exception."""
    try:
        yield
    except (BiomulError, MemoryError, ImportError):
        raise
    except Exception as error:
        cause = re.sub(r"<ZipInfo.*>", "", str(error)) or "it is cut off"
        raise TreeFormatError(f"the {kind} data cannot be read ({cause})", name) from None


def _decompressor(kind: str) -> Any:
    """Python may have been built without bz2 or lzma."""
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor()
    if kind == "xz":
        import lzma

        return lzma.LZMADecompressor(memlimit=1 << 28)
    return zlib.decompressobj(31)


def decompressed(blocks: Iterator[bytes], kind: str, name: str) -> Iterator[bytes]:
    with blaming(kind, name):
        stream = _decompressor(kind)
        # Small pieces, since what a stream leaves unused is copied when the next one starts.
        pieces = (x[i : i + _PIECE] for x in blocks for i in range(0, len(x), _PIECE))
        for piece in pieces:
            data = b""
            while piece or (data and not stream.eof):
                if stream.eof:  # streams may be concatenated, and padded with zeros
                    if not (piece := piece.lstrip(b"\0")):
                        break
                    stream = _decompressor(kind)
                yield (data := stream.decompress(piece, _PIECE))
                piece = (
                    stream.unused_data if stream.eof else getattr(stream, "unconsumed_tail", b"")
                )
    if not stream.eof:
        raise Flaw.CUT_OFF.error(f"the {kind} data is cut off", name)
