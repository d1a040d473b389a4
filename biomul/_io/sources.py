"""From a path or an open file to the files in it: folders, archives and compression.

All is told from the content. Nothing is unpacked to disk.
"""

from __future__ import annotations

import collections
import contextlib
import copy
import io
import itertools
import os
import re
import sys
import unicodedata
from collections.abc import Generator, Iterator
from typing import IO, Any, NamedTuple

from biomul._errors import FormatWarning, TreeFormatError, warn
from biomul._io.decode import encoded, unicode_or_bytes
from biomul._io.gaps import Flaw, flaw_of
from biomul._io.limits import Allowance, OverLimit
from biomul._io.packing import (
    FILE_STEPS,
    PACKED,
    TarEntry,
    blaming,
    decompressed,
    is_tar,
    tar_entries,
)
from biomul._io.paths import shown
from biomul._messages import Message

Source = str | os.PathLike[str] | IO[Any]

#: So much text is read at once. Its trees share a vocabulary, so for a stream it must be little.
CHUNK, STREAM_CHUNK = 1 << 24, 1 << 20

_MOST_LAYERS = 4
_UTF8_NAME = 0x800  # a flag of a zip entry
# Also the entries of a zip archive for its folders, which end in "/".
_HIDDEN = re.compile(
    r"(?:^|/)(?:\.[^./]|__MACOSX/|@eaDir/|~\$|(?:Thumbs\.db|desktop\.ini|Icon\r|)\Z)"
)
_DOCUMENT = {"xl/workbook.xml", "[Content_Types].xml", "META-INF/manifest.xml"}
#: How much of a tar archive is held to put its files in order, and what each file adds to its size.
_MOST_HELD, _HELD_FILE = 1 << 26, 1 << 10


class File(NamedTuple):
    """One plain file. It must be read before the next is asked for."""

    name: str  # for messages
    member: str | None  # its name within a folder or archive
    blocks: Iterator[bytes]
    is_utf8: bool = False  # whether the caller has decoded it already


def source_name(source: Source) -> str:
    """What to call an input in messages."""
    if isinstance(source, (str, os.PathLike)):
        return "standard input" if source == "-" else shown(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the open file"


def files(
    source: Source, allowance: Allowance, stream: bool = False
) -> Generator[File, None, None]:
    """The plain files that a source is or holds."""
    name, opener = source_name(source), _Opener(allowance, STREAM_CHUNK if stream else CHUNK)
    if source == "-" or hasattr(source, "read"):
        handle = unicode_or_bytes(sys.stdin if source == "-" else source)
        yield from opener.opened(handle, name, None)
    elif not isinstance(source, (str, os.PathLike)):
        raise TypeError(f"expected a path or an open file, not {type(source).__name__}")
    elif not os.path.isdir(source):
        with open(source, "rb") as handle:
            yield from opener.opened(handle, name, None)
    else:
        for member, within in _in_order(members_of(source)):
            path = os.path.join(name, within)
            try:
                handle = open(os.path.join(source, within), "rb")
            except OSError as error:
                fault = TreeFormatError(f"it cannot be opened ({error.strerror})", path)
                yield File(path, member, _failing(fault))
                continue
            with handle:
                yield from _contained(opener.opened(handle, path, member), path, member)


def members_of(folder: str | os.PathLike[str]) -> list[str]:
    """The files under a folder. Links are followed, but to each folder only once."""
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
            if is_link:
                todo.append(member)
            else:
                todo.appendleft(member)
    return members


def _spelled(path: str) -> str:
    """Systems differ in how they store an accent."""
    return unicodedata.normalize("NFC", path)


def _common_folder(paths: list[str]) -> str:
    first, last = (x(paths, default="").split("/")[:-1] for x in (min, max))
    shared = itertools.takewhile(lambda x: x[0] == x[1], zip(first, last, strict=False))
    return "".join(f"{folder}/" for folder, _ in shared)


def _in_order(paths: list[str]) -> Iterator[tuple[str, str]]:
    """Each file's name and path. Folders and archives name and sort their files alike."""
    paths.sort(key=_spelled)
    common = len(_common_folder(paths))
    return ((_spelled(path[common:]), path) for path in paths)


def _contained(found: Iterator[File], name: str, member: str) -> Iterator[File]:
    """What cannot be unpacked within a folder or archive is only one faulty file."""
    try:
        yield from found
    except OverLimit:
        raise
    except TreeFormatError as error:
        flaw = flaw_of(error)
        own = flaw.error(error._cause, name) if flaw else TreeFormatError(error._cause, name)
        yield File(name, member, _failing(own))


class _Opener:
    def __init__(self, allowance: Allowance, chunk: int) -> None:
        self._allowance, self._chunk = allowance, min(chunk, CHUNK)

    def opened(self, handle: IO[Any], name: str, member: str | None) -> Iterator[File]:
        if isinstance(handle.read(0), str):
            text = encoded(handle, self._chunk, name)
            yield File(name, member, self._allowance.charged(text), is_utf8=True)
            return
        first = handle.read(self._chunk)
        blocks = itertools.chain([first], iter(lambda: handle.read(self._chunk), b""))
        if first.startswith(b"PK\3\4") and getattr(handle, "seekable", bool)():
            yield from self._zip(handle, name, 1)
        else:
            yield from self._unpacked(File(name, member, self._allowance.charged(blocks)), 0)

    def _unpacked(self, file: File, layers: int) -> Iterator[File]:
        self._allowance.step(FILE_STEPS)
        head, blocks = _peeked(file.blocks)
        packing = PACKED.match(head)
        if layers > _MOST_LAYERS:
            raise TreeFormatError(f"it is packed more than {_MOST_LAYERS} times over", file.name)
        if packing and packing.lastgroup:
            blocks = self._allowance.charged(decompressed(blocks, packing.lastgroup, file.name))
            yield from self._unpacked(file._replace(blocks=blocks), layers + 1)
        elif head.startswith(b"PK\3\4"):  # its list of files is at its end
            yield from self._zip(io.BytesIO(b"".join(blocks)), file.name, layers + 1)
        elif is_tar(head):
            yield from self._tar(blocks, file.name, layers + 1)
        else:
            yield File(file.name, file.member, blocks)

    def _zip(self, handle: IO[bytes], name: str, layers: int) -> Iterator[File]:
        import zipfile

        def blocks(entry: Any) -> Iterator[bytes]:
            # zipfile expands bzip2 and LZMA without a bound. The one is left packed for
            # `_unpacked`, and the other is taken in pieces too small to grow far.
            if entry.compress_type == zipfile.ZIP_BZIP2:
                entry = copy.copy(entry)
                entry.compress_type, entry.CRC = zipfile.ZIP_STORED, None
                entry.file_size = entry.compress_size
            size = 4096 if entry.compress_type == zipfile.ZIP_LZMA else self._chunk
            with blaming("zip", f"{name}/{entry.filename}"), archive.open(entry) as content:
                yield from iter(lambda: content.read(size), b"")

        with blaming("zip", name):
            archive = zipfile.ZipFile(handle)
        if _DOCUMENT.intersection(archive.namelist()):
            raise Flaw.OTHER_CONTENT.error(
                "this is a spreadsheet or document; save it as CSV or text", name
            )
        if min((x.header_offset for x in archive.infolist()), default=0) > 0:
            raise TreeFormatError("zip archives cannot be joined end to end; keep them apart", name)
        entries: dict[str, Any] = {}
        for entry in archive.infolist():
            if not _HIDDEN.search(path := _zip_path(entry)):
                _keep(entries, path, entry, name)
        for member, path in _in_order(list(entries)):
            content = self._allowance.charged(blocks(entries[path]))
            yield from self._member(name, path, member, content, layers)

    def _member(
        self, archive: str, path: str, member: str, blocks: Iterator[bytes], layers: int
    ) -> Iterator[File]:
        file = File(f"{archive}/{path}", member, blocks)
        return _contained(self._unpacked(file, layers), file.name, member)

    def _tar(self, stream: Iterator[bytes], name: str, layers: int) -> Iterator[File]:
        """A tar archive keeps the disk's order, so its files are held and sorted while they fit."""
        rest = (x for x in tar_entries(stream, name, self._allowance) if not _HIDDEN.search(x.path))
        held: dict[str, TarEntry] = {}
        room, unheld, fault = _MOST_HELD, [], None
        try:
            for entry in rest:
                if (room := room - entry.size - _HELD_FILE) < 0:
                    unheld.append(entry)
                    break
                whole = entry._replace(blocks=list(entry.blocks)) if entry.size else entry
                _keep(held, entry.path, whole, name)
        except TreeFormatError as error:
            fault = error  # what came before it is still read
            rest.close()
        common = _common_folder([*held, *(x.path for x in unheld)])
        last, in_order = "", True
        first = (held[path] for _, path in _in_order(list(held)))
        for entry in itertools.chain(first, unheld, rest):
            previous, last = last, _spelled(entry.path)
            if in_order and last <= previous:
                in_order = False
                problem = (
                    f"{name} is too large to sort, and its files are out of order from {last} on"
                )
                remedy = "unpack it, or make it with 'tar --sort=name', if their order matters"
                warn(Message(problem, remedy), FormatWarning)
            member = _spelled(entry.path.removeprefix(common))
            blocks = iter(held.get(entry.link, entry).blocks)
            yield from self._member(name, entry.path, member, blocks, layers)
        if fault:
            raise fault


def _zip_path(entry: Any) -> str:
    """Old Windows programs part folders by a backslash, and others write UTF-8 without its flag."""
    path: str = entry.filename.replace("\\", "/")
    if not entry.flag_bits & _UTF8_NAME:
        with contextlib.suppress(UnicodeError):
            path = path.encode("cp437").decode()
    return path


def _keep(found: dict[str, Any], path: str, content: Any, archive: str) -> None:
    if path in found:
        problem = f"{archive} holds {path} more than once; the last counts, as if it were unpacked"
        warn(problem, FormatWarning)
    found[path] = content


def _failing(error: TreeFormatError) -> Iterator[bytes]:
    """The blocks of a file that cannot be read. Asking for the first raises the error."""
    yield from ()
    raise error


def _peeked(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to tell a format by, and all the blocks."""
    head = b""
    while len(head) < 512 and (block := next(blocks, None)) is not None:
        head += block
    return head[:512], itertools.chain([head], blocks)
