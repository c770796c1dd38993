"""The process behind `warm_start`. It ends when its standard input is closed."""

import gc
import importlib
import os
import select
import signal
import socket
import sys
import threading
from typing import NoReturn

from eigenladder.pipeline import warm_start
from eigenladder.pipeline.fingerprint import code_digest, stamps
from eigenladder.pipeline.framing import SOURCES_AT_START, run_job

_JOBS = [f"pipeline.jobs.{job}" for job in ("solving", "auditing", "drawing", "publishing")]
_LATE_IMPORTS = ["eigenladder.fem.cellwise", "matplotlib.backends.backend_pdf"]


def preload() -> None:
    """The first call also compiles the kernels, and keeps them on disk."""
    from eigenladder.fem import scatter
    from eigenladder.linalg import operators
    from eigenladder.linalg.ldlt import multifrontal

    for name in [*(f"eigenladder.{job}" for job in _JOBS), *_LATE_IMPORTS]:
        importlib.import_module(name)
    code_digest(*_JOBS)
    for module in (scatter, multifrontal, operators):
        module.load_kernels()


def serve(listener: socket.socket) -> None:
    preload()
    gc.freeze()  # or each child's collector would copy all these objects' pages
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if stamps(SOURCES_AT_START) != SOURCES_AT_START:
                return  # what is loaded here is no longer what is on disk
            if os.fork() == 0:
                listener.close()
                _run_job(connection)


def _run_job(connection: socket.socket) -> NoReturn:
    def end_with_caller() -> None:
        connection.recv(1)
        os._exit(1)

    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        arguments = warm_start.accept(connection)
        threading.Thread(target=end_with_caller, daemon=True).start()
        status = run_job(arguments)
    finally:
        sys.stderr.flush()
        connection.send(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
