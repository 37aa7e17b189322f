"""The system's limit on a process's open files, of which each connection takes one."""

import sys
from contextlib import suppress

from commonwatt.errors import CommonwattError

_OWN_FILES = 64
"""What a coordinator needs beside its connections."""
_AMPLE_FILES = 1_048_576


def make_room_for(connections: int) -> None:
    """Raise the soft limit as far as allowed. Raises `CommonwattError` if that is too little."""
    if sys.platform == "win32":  # sockets count against no such limit there
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return
    wanted = _AMPLE_FILES if hard == resource.RLIM_INFINITY else min(hard, _AMPLE_FILES)
    while wanted > soft:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
        wanted //= 2  # macOS allows less than its hard limit says
    needed = connections + _OWN_FILES
    if soft < needed:
        raise CommonwattError(
            f"{connections} connections need {needed} open files, but this process may have only "
            f"{soft}; raise the hard limit (ulimit -Hn, or LimitNOFILE in a systemd unit)"
        )
