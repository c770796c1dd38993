"""The process behind `warm_start`. It ends when its standard input is closed."""

import gc
import importlib
import os
import pkgutil
import select
import signal
import socket
import sys
import threading
from typing import NoReturn

from eigenladder.machine.importing import collector_paused
from eigenladder.pipeline import warm_start
from eigenladder.pipeline.fingerprint import PACKAGE, code_digest, stamps
from eigenladder.pipeline.framing import SOURCES_AT_START, run_job

_ROOMS = ["fem", "problems", "schemes", "pipeline.jobs"]  # their modules are loaded late, by name
_LATE_IMPORTS = ["matplotlib.backends.backend_pdf", "encodings.cp437"]


def preload() -> None:
    """All that each job would repeat. The first call also compiles the kernels, to keep on disk."""
    from eigenladder import problems
    from eigenladder.fem import scatter
    from eigenladder.linalg import operators
    from eigenladder.linalg.ldlt import multifrontal
    from eigenladder.machine import threads
    from eigenladder.study.domains import SHAPES

    own = [
        module.name
        for room in _ROOMS
        for module in pkgutil.iter_modules([PACKAGE.joinpath(*room.split("."))], f"{room}.")
    ]
    for name in [*(f"eigenladder.{name}" for name in own), *_LATE_IMPORTS]:
        importlib.import_module(name)
    code_digest(*own)
    for model in [*SHAPES.values(), *(problems.load(name).settings for name in problems.names())]:
        model.model_rebuild()
    for module in (scatter, multifrontal, operators):
        module.load_kernels()
    with threads.using(1):  # which finds the libraries
        pass


def serve(listener: socket.socket) -> None:
    with collector_paused():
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
