"""Starting a worker. This module is light, so a command can do it before its own imports."""

from commonwatt.protocols.processes import WorkerProcess


def start_worker() -> WorkerProcess:
    """A new process that runs a host. The caller closes it."""
    return WorkerProcess("commonwatt.runtime.host")
