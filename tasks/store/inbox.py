"""The user's files: listing them, and reading each only once its writer has finished."""

import io
import os
import re
import signal
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from schemas.errors import InputError
from schemas.partitions import FOLDER_COMMENT, is_marker
from tasks.store.files import file_sha256, read_sealed, sealed, sha256
from tasks.store.workspace import Workspace

_IGNORED_STARTS = (".", "~$")
_IGNORED_ENDS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_IGNORED_NAMES = re.compile(
    r"thumbs\.db|desktop\.ini|_success|_(common_)?metadata|_(started|committed)_\w+"
)

# Some file systems keep times to two seconds, so a younger file could change and look the same.
_CLOCK_GRAIN_NS = 2_000_000_000

Stamp = tuple[int, int, int, int]


@dataclass(frozen=True)
class InboxFile:
    """A file, or a folder of parquet files that are one table. A folder's name ends in a slash."""

    name: str  # the path from the workspace, with forward slashes
    path: Path
    stamp: Stamp
    parts: tuple["InboxFile", ...] = ()

    @property
    def kind(self) -> str:
        """Its folder in the inbox; empty for a file that lies in the inbox itself."""
        parts = self.name.split("/")
        return parts[1] if len(parts) > 2 else ""

    @property
    def size_bytes(self) -> int:
        return self.stamp[0]


def list_inbox(workspace: Workspace) -> list[InboxFile]:
    """In order of name, without hidden files and the temporary ones of editors and transfers."""
    if not workspace.inbox.is_dir():
        return []
    return sorted(_walk(workspace.inbox, "inbox", ()), key=lambda file: file.name)


def _walk(folder: Path, prefix: str, parents: tuple[Path, ...]) -> Iterator[InboxFile]:
    if (real := folder.resolve()) in parents:
        return  # a link that leads back up
    for path in folder.iterdir():
        lower = path.name.lower()
        if lower.startswith(_IGNORED_STARTS) or lower.endswith(_IGNORED_ENDS):
            continue
        # Parquet and JSON need valid text, which a name in another encoding is not.
        name = f"{prefix}/{os.fsencode(path.name).decode(errors='backslashreplace')}"
        if path.is_file():
            if not _IGNORED_NAMES.fullmatch(lower):
                yield InboxFile(name, path, _stamp(path))
        elif path.is_dir():
            files = list(_walk(path, name, (*parents, real)))
            table = _one_table(path, name, files) if parents else None  # not a kind's own folder
            yield from [table] if table else files
        elif path.is_symlink() and not path.exists():
            raise InputError(f"{name}: a link to a file that is not there. Mend or remove it.")


def folder_table(path: Path, name: str) -> InboxFile | None:
    """The folder as one table, if it is one."""
    return _one_table(path, name, list(_walk(path, name, (Path(),))))


def _one_table(path: Path, name: str, files: list[InboxFile]) -> InboxFile | None:
    """Parquet files under folders such as ``Ccy=EUR``, or the numbered parts of one export."""
    if (path / "_delta_log").is_dir():
        raise InputError(f"{name}: a Delta table keeps outdated files. Export it as plain parquet.")
    parts = [part for file in files for part in file.parts or [file]]
    inner = {part.name.removeprefix(f"{name}/"): part for part in parts}
    inner = {within: inner[within] for within in sorted(inner) if not is_marker(within)}
    laid_out = all(
        re.fullmatch(r"([^/]+=[^/]*/)+[^/]+|part[-._]\d[^/]*", within)
        or ("=" in path.name and "/" not in within)
        for within in inner
    )
    if not inner or not laid_out or not all(map(_is_parquet, inner.values())):
        return None
    sizes, changed, touched, _ = zip(*(part.stamp for part in inner.values()), strict=True)
    listing = zlib.crc32(repr([(within, part.stamp) for within, part in inner.items()]).encode())
    stamp = sum(sizes), max(changed), max(touched), listing
    return InboxFile(f"{name}/", path, stamp, tuple(inner.values()))


def _is_parquet(file: InboxFile) -> bool:
    if file.path.suffix:
        return file.path.suffix.lower() in (".parquet", ".parq", ".pq")
    with file.path.open("rb") as stream:  # Hive gives its files no suffix
        return stream.read(4) == b"PAR1"


def packed(folder: InboxFile, read: Callable[[InboxFile], bytes]) -> bytes:
    """A folder's files as one archive, whose bytes depend on their names and contents alone."""
    import zipfile

    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.comment = FOLDER_COMMENT
        for part in folder.parts:
            member = zipfile.ZipInfo(part.name.removeprefix(folder.name))
            member.create_system = 3  # or Windows would give another hash
            archive.writestr(member, read(part))
    return stream.getvalue()


def content_now(file: InboxFile) -> bytes:
    return packed(file, content_now) if file.parts else file.path.read_bytes()


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


class KnownHashes:
    """The hash of each file that has not been touched since it was last read."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._path = workspace.cache / "inbox.json"
        self._stored: dict[str, list[int | str]] = read_sealed(self._path) or {}
        self._seen: dict[str, list[int | str]] = {}
        self._opened_ns = time.time_ns()

    def get(self, file: InboxFile) -> str | None:
        stored = self._stored.get(file.name)
        return str(stored[-1]) if stored and tuple(stored[:-1]) == file.stamp else None

    def of(self, file: InboxFile) -> str | None:
        return self.get(file) or (
            sha256(content_now(file)) if file.parts else file_sha256(file.path)
        )

    def remember(self, file: InboxFile, sha256: str) -> None:
        if max(file.stamp[1:3]) < self._opened_ns - _CLOCK_GRAIN_NS:
            self._seen[file.name] = [*file.stamp, sha256]

    def save(self) -> None:
        if self._seen != self._stored:
            self._workspace.put_in_lake(self._path, sealed(self._seen))


def read_settled(file: InboxFile, *, settle_seconds: float, wait_seconds: float) -> bytes:
    """The content, once nobody has the file open for writing and it has stopped changing."""
    if file.parts:
        return packed(
            file, partial(read_settled, settle_seconds=settle_seconds, wait_seconds=wait_seconds)
        )
    deadline = time.monotonic() + wait_seconds
    while True:
        before = _stamp(file.path)
        age = max(time.time() - before[1] / 1e9, 0)
        time.sleep(max(settle_seconds - age, 0))
        if not _open_for_writing(file.path):
            content = file.path.read_bytes()
            if _stamp(file.path) == before:
                return content
        if time.monotonic() >= deadline:
            raise InputError(
                f"{file.name}: still being written after {wait_seconds:g} s. Run again when it is "
                "complete, or raise inbox.wait_seconds. A name that ends in .part is passed over."
            )
        time.sleep(0.05)


def _open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. It tells only the file's owner."""
    if sys.platform != "linux":
        return False
    import fcntl

    with path.open("rb") as file:
        try:
            # A writer who arrives meanwhile sends this signal; the default one would end us.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return not _on_network_share(path)
        except OSError:
            return False
    return False


def _on_network_share(path: Path) -> bool:
    """NFS and SMB refuse leases for other reasons too."""
    device = path.stat().st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    for mount in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
        if mount.split()[2] == number:
            return mount.partition(" - ")[2].startswith(("nfs", "cifs", "smb"))
    return False
