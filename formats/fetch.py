"""Download a PrefLib dataset once, and keep it in a cache."""

import http.client
import io
import os
import re
import urllib.error
import urllib.request
import zipfile
from pathlib import Path, PurePosixPath

from ..runtime.errors import InputError
from ..runtime.files import AnyPath, replacing
from .reading.source import MAX_BYTES, ZIP_ERRORS, read_within_limit

BASE_URL = "https://github.com/PrefLib/PrefLib-Data/releases/download/v1.0"
DATASETS = (
    "00010_ski",
    "00011_web",
    "00014_sushi",
    "00015_cleanweb",
    "00042_boxing",
    "00056_seasonsport",
    "00068_poland_local_elections",
)
_TIMEOUT = 30


def fetch(dataset: str, folder: AnyPath | None = None, base_url: str = BASE_URL) -> list[Path]:
    """The files of a dataset, downloaded unless they are in the cache.

    Parameters
    ----------
    dataset
        A full name such as `00042_boxing`; for those in `DATASETS`, also its number or its word.
    folder
        Holds the archives, and their files in `preflib/`. By default `obop` in the user's cache folder.
    base_url
        Where the archives are, for a mirror.

    Returns
    -------
    list of Path
        The unpacked files, sorted by name.

    Raises
    ------
    InputError
        If the name is unknown, the download fails, or the folder cannot be written.
    """
    name = _full_name(dataset)
    cache = Path(folder or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "obop")
    archive_path, url = cache / f"{name}.zip", f"{base_url.rstrip('/')}/{name}.zip"
    try:
        (cache / "preflib").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", str(cache)) from None
    if archive_path.is_file() and zipfile.is_zipfile(archive_path):
        return _unpack(archive_path.read_bytes(), cache / "preflib", name, str(archive_path))
    content = _download(url)
    files = _unpack(content, cache / "preflib", name, url)
    with replacing(archive_path) as scratch:
        scratch.write_bytes(content)
    return files


def _full_name(dataset: str) -> str:
    for name in DATASETS:
        number, word = name.split("_", 1)
        if dataset == word or dataset.zfill(5) == number:
            return name
    if not re.fullmatch(r"\d{5}_[\w-]+", dataset, re.ASCII):
        raise InputError(f"unknown dataset {dataset!r}; give a full name, such as one of {', '.join(DATASETS)}")
    return dataset


def _download(url: str) -> bytes:
    if not url.startswith(("https://", "http://")):
        raise InputError("the address must start with https:// or http://", url)
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT) as response:
            expected = response.length
            content = b"" if (expected or 0) > MAX_BYTES else read_within_limit(response)
    except urllib.error.HTTPError as error:
        raise InputError(f"the server answered {error.code} {error.reason}", url) from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        raise InputError(f"the download failed: {getattr(error, 'reason', error)}", url) from None
    if max(len(content), expected or 0) > MAX_BYTES:
        raise InputError(f"the archive is larger than the limit of {MAX_BYTES // 2**20} MiB", url)
    if len(content) < (expected or 0):
        raise InputError(f"the transfer was cut after {len(content)} of {expected} bytes; try again", url)
    return content


def _unpack(content: bytes, folder: Path, name: str, origin: str) -> list[Path]:
    """Only the members' own names are used, so none can land outside the folder."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = {PurePosixPath(info.filename.replace("\\", "/")).name: info for info in archive.infolist()}
        members = {
            file: info for file, info in members.items() if re.fullmatch(r"\w[\w.-]*", file) and not info.is_dir()
        }
        if sum(info.file_size for info in members.values()) > 4 * MAX_BYTES:
            raise InputError(f"unpacked, the archive is larger than the limit of {4 * MAX_BYTES // 2**20} MiB", origin)
        files = []
        for file, info in sorted(members.items()):
            files.append(folder / (file if file.startswith(name[:5]) else f"{name[:5]}-{file}"))
            if not files[-1].is_file() or files[-1].stat().st_size != info.file_size:
                with archive.open(info) as member, replacing(files[-1]) as scratch:
                    scratch.write_bytes(member.read(info.file_size + 1))
    except InputError:
        raise
    except ZIP_ERRORS as error:
        raise InputError(f"this is not a whole zip archive: {error}", origin) from None
    return files
