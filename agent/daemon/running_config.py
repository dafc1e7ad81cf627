"""The configuration that a running agent has loaded, while the file may have been edited since.

The agent keeps a copy where it can be found from the file's path alone, since a bad edit may not
say where the store is: in the service's state folder, or else beside the file.
"""

import hashlib
import logging
import os
from contextlib import suppress
from pathlib import Path

from agent.core.errors import InputError
from agent.detect.site import load_site, load_site_file
from agent.spec.site import SiteSpec
from agent.spec.yaml_tree import LARGEST_FILE_BYTES
from agent.store.lock import is_in_use

log = logging.getLogger(__name__)

_SERVICE_STATE = Path("/var/lib/navaid-agent")
"""The `StateDirectory` of the shipped unit."""


def read_config(config: Path) -> bytes:
    """The file as it is now, or nothing. Loading it says what is wrong."""
    with suppress(OSError, ValueError):
        if config.is_file():
            with config.open("rb") as file:
                return file.read(LARGEST_FILE_BYTES + 1)
    return b""


def keep_running_config(config: Path, content: bytes) -> None:
    """The copy may be read by no more people than the file."""
    copy = _copies(config)[0]
    draft = copy.with_name(f"{copy.name}.new")
    try:
        source = config.stat()
        mode = source.st_mode & (0o644 if source.st_gid == os.getegid() else 0o604) | 0o600
        draft.unlink(missing_ok=True)
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as file:
            file.write(content)
        draft.replace(copy)
    except OSError as error:
        log.warning("cannot write %s (%s), so status will fail on a bad edit", copy, error.strerror)


def forget_running_config(config: Path) -> None:
    with suppress(OSError):
        _copies(config)[0].unlink()


def earlier_running_site(config: Path) -> SiteSpec | None:
    """What the agent runs on, if it runs and the file has changed since it was loaded."""
    for copy in [*_copies(config), _SERVICE_STATE / _copy_name(config)]:
        if (content := read_config(copy)) and content != read_config(config):
            with suppress(InputError, OSError):
                site = load_site_file(copy, needs_detectors=True, folder=config.absolute().parent)
                if is_in_use(site.store.path):
                    return site
    return None


def load_site_in_force(config: Path) -> tuple[SiteSpec, str | None]:
    """The running agent's configuration, or else the file's; and a remark if they differ."""
    if (running := earlier_running_site(config)) is None:
        return load_site(config), None
    try:
        load_site(config)
    except InputError as error:
        return (
            running,
            f"the agent runs on an earlier version of the file, which is now bad: {error}",
        )
    return running, f"the agent runs on an earlier version of {config}; check it, and reload"


def keys_that_need_a_restart(old: SiteSpec, new: SiteSpec) -> list[str]:
    changes = {
        "site": new.site != old.site,
        "mqtt.prefix": new.mqtt.prefix != old.mqtt.prefix,
        "store.path": new.store.path.resolve() != old.store.path.resolve(),
    }
    return [key for key, has_changed in changes.items() if has_changed]


def _copies(config: Path) -> list[Path]:
    """The first is where this process would write."""
    folders = [
        *os.environ.get("STATE_DIRECTORY", "").split(":")[:1],
        str(_real_path(config).parent),
    ]
    return [Path(folder) / _copy_name(config) for folder in folders if folder]


def _copy_name(config: Path) -> str:
    digest = hashlib.sha256(os.fsencode(_real_path(config))).hexdigest()[:12]
    return f".navaid-running-{digest}"


def _real_path(config: Path) -> Path:
    """A link to the file is not followed, since an edit may point it elsewhere."""
    return config.absolute().parent.resolve() / config.name
