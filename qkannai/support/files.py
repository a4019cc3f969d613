"""Writing files so that a failure leaves the old ones whole."""

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from qkannai.support.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a hopeless destination before any long work."""
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")


def write_atomically(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file in full beside its destination, and only then move them all into place."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            check_writable(path)
            target = path.resolve()
            draft = drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with draft.open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
