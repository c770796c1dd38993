"""The process behind `warm_start`. It ends when its standard input is closed."""

import gc
import importlib
import os
import runpy
import select
import signal
import socket
import sys
import threading
from typing import NoReturn

from eigenladder.linalg.ldlt import multifrontal
from eigenladder.linalg.multigrid import vcycle
from eigenladder.pipeline import warm_start

_PRELOADED = (
    "eigenladder.fem.cellwise",
    "eigenladder.pipeline.jobs.auditing",
    "eigenladder.pipeline.jobs.drawing",
    "eigenladder.pipeline.jobs.publishing",
    "matplotlib.backends.backend_pdf",
    "snakemake.iocontainers",
)


def preload() -> None:
    """The first call also compiles the kernels, and keeps them on disk."""
    for name in _PRELOADED:
        importlib.import_module(name)
    multifrontal.load_kernels()
    vcycle.load_kernels()


def serve(listener: socket.socket) -> None:
    preload()
    gc.freeze()  # or each child's collector would copy all these objects' pages
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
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
        script = warm_start.accept(connection)
        threading.Thread(target=end_with_caller, daemon=True).start()
        runpy.run_path(script, run_name="__main__")
        status = 0
    except SystemExit as failure:
        print(failure, file=sys.stderr)
    finally:
        sys.stderr.flush()
        connection.send(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
