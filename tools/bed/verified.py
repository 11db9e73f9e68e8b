"""The record, kept beside a rig file, that it has passed `bed verify` as it now stands."""

import hashlib
import json
from pathlib import Path

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.files.output import new_file
from gyrostat.tools.config.files.text import read_bytes
from gyrostat.tools.config.files.toml_file import MAX_FILE_BYTES
from gyrostat.tools.config.plugins import is_plugin, plugin_file
from gyrostat.tools.config.rig import Rig, load_rig

FORMAT = 1


def record_path(rig_path: Path) -> Path:
    return rig_path.with_name(f"{rig_path.name}.verified")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def rig_digest(rig_path: Path) -> str:
    """Of the rig file, and of the files of the user's drivers that it names, since those hold signs too."""
    content = read_bytes(rig_path, MAX_FILE_BYTES)
    drivers = dict.fromkeys(device.driver for _, device in load_rig(rig_path).settings.devices())
    sources = filter(None, (plugin_file(name) for name in drivers if is_plugin(name)))
    return digest(content + b"".join(source.read_bytes() for source in sources))


def is_verified(rig: Rig) -> bool:
    try:
        record = json.loads(read_bytes(record_path(rig.path), MAX_FILE_BYTES))
        return bool(record["format"] == FORMAT and record["sha256"] == rig_digest(rig.path))
    except (ValueError, LookupError, TypeError, RecursionError, OSError):  # a missing or damaged record is no pass
        return False


def forget_pass(rig_path: Path) -> None:
    try:
        record_path(rig_path).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{record_path(rig_path)}: cannot be removed: {error.strerror}") from None


def record_pass(rig_path: Path, sha256: str, scenario_name: str) -> None:
    """`sha256` is of the file as it was tested, so an edit made meanwhile does not pass."""
    forget_pass(rig_path)
    with new_file(record_path(rig_path)) as partial:
        partial.write_text(json.dumps({"format": FORMAT, "sha256": sha256, "scenario": scenario_name}) + "\n")
