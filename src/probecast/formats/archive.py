"""Zip archives (xlsx, X3P, form plots), unpacked only within stated limits."""

import io
import lzma
import zipfile
import zlib

from probecast.errors import InputError
from probecast.files import File
from probecast.formats.signatures import open_binary

ZIP_SIGNATURE = b"PK\x03\x04"
MAX_MEMBERS = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError)


def open_archive(data: bytes, kind: str) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise InputError(f"the {kind} archive is cut short or damaged") from None
    if len(archive.infolist()) > MAX_MEMBERS:
        raise InputError(f"the {kind} archive has more than the limit of {MAX_MEMBERS} members")
    return archive


def read_member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    """One member, refused if it claims more than `limit` bytes. No more than it claims is unpacked."""
    member = archive.getinfo(name)
    if member.file_size > limit:
        raise InputError(f"{name} unpacks to {member.file_size} bytes, more than the limit of {limit}")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is packed by a method other than deflate, which is not read")
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    except _DAMAGE as error:
        raise InputError(f"{name} cannot be unpacked; the archive is damaged ({error})") from None


def member_names(file: File) -> list[str]:
    """The members of an archive that is not yet read. One that cannot be opened has none: its reader says why."""
    try:
        with open_binary(file) as stream, zipfile.ZipFile(stream) as archive:
            return archive.namelist()
    except _DAMAGE:
        return []


def read_member_of(file: File, name: str, limit: int) -> bytes:
    """One member of such an archive; empty if it is absent, damaged or past the limit."""
    try:
        with open_binary(file) as stream, zipfile.ZipFile(stream) as archive:
            return read_member(archive, name, limit)
    except (KeyError, *_DAMAGE):
        return b""
