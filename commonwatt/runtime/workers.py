"""Starting a worker. This module is light, so a command can do it before its own imports."""

from commonwatt.protocols.processes import WorkerProcess


def start_worker() -> WorkerProcess:
    return WorkerProcess("commonwatt.runtime.host")
