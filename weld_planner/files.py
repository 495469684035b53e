"""Reading and writing whole files, with errors that name the file."""

import os
import secrets
import stat
from pathlib import Path

from weld_planner.errors import InputError


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is {'a folder, ' * stat.S_ISDIR(status.st_mode)}not a file")
        if status.st_size > limit:
            raise InputError(f"{path} is {status.st_size / 1e6:,.1f} MB, over the limit of {limit / 1e6:,.0f} MB")
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {_reason(error)}") from None


def write_atomically(path: str | Path, data: str | bytes) -> None:
    """Replace a file whole or not at all. Text is written as UTF-8."""
    content = data.encode() if isinstance(data, str) else data
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():  # /dev/null or a pipe must not be replaced
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: the folder {Path(path).parent} does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {_reason(error)}") from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.parent / f".{target.name[:40]}.{secrets.token_hex(4)}.tmp"
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
