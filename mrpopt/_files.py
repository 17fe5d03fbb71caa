"""Read files within a size limit, decode text, and write files atomically."""

import json
import math
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mrpopt.errors import InputError

PathLike = str | os.PathLike[str]

_IN_USE_REMEDY = "close it if it is open in a program such as Excel, or name another file"
# Detection is reliable only among a few candidates: Unicode, and the commonest Windows code pages.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1251"]
_ENCODINGS += ["cp932", "cp949", "cp950", "gb18030"]


@dataclass(frozen=True)
class Upload:
    """A file received as bytes. Its name is only a label and is never used as a path."""

    name: str
    data: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.name


def read_bytes(path: PathLike, megabytes: int) -> bytes:
    """Return the content of a file, or refuse one that is larger than `megabytes`."""
    limit = megabytes * 10**6
    try:
        with Path(path).open("rb") as file:
            # Check the size before reading. A pipe has no size, so limit the read as well.
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file: check the path") from None
    except PermissionError as error:
        raise InputError(f"cannot be read ({_reason(error)}): {_IN_USE_REMEDY}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({_reason(error)}): name a readable file") from None
    if too_large or len(data) > limit:
        raise InputError(f"the file is over the limit of {megabytes} MB: give a smaller one")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return a file's text with plain line ends. The encoding is detected unless it is given."""
    from charset_normalizer import from_bytes

    if encoding:
        try:
            text = data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}: give one such as cp1250") from None
        except ValueError:
            raise InputError(f"the file is not {encoding} text: give its own encoding") from None
    # An encoding must decode the whole file, but is rated only on the first bytes (the header).
    elif matches := from_bytes(data, steps=1, chunk_size=512, threshold=1, cp_isolation=_ENCODINGS):
        # Prefer UTF-8 to a better-rated match, because other text is almost never valid UTF-8.
        text = str(min(matches, key=lambda match: match.encoding != "utf_8"))
    else:
        raise InputError("the file is not text in a known encoding: save it as UTF-8")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def real_path(path: PathLike) -> Path:
    """Return the absolute path with links resolved. Unlike `Path.resolve`, it accepts loops."""
    return Path(os.path.realpath(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, and move it to `path` if the block succeeds."""
    draft = None
    try:
        target = real_path(path)
        if os.path.lexists(target) and not target.is_file():
            raise OSError("it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".draft-{os.urandom(6).hex()}{target.suffix}")
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        in_use = isinstance(error, PermissionError) and os.path.exists(path)
        remedy = _IN_USE_REMEDY if in_use else "choose another path"
        raise InputError(f"{path}: cannot be written ({_reason(error)}): {remedy}") from None
    finally:
        if draft:
            with suppress(OSError):
                draft.unlink()


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def to_json(value: object) -> str:
    """Return strict JSON, with null for a number that is not finite."""
    return json.dumps(_json_ready(value), indent=2, allow_nan=False)


def _json_ready(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_ready(item) for item in value]
    if hasattr(value, "tolist"):  # a NumPy array or scalar
        return _json_ready(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
