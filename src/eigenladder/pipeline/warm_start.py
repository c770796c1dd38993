"""Starting local jobs from a process that has already imported the libraries.

Imports take longer than most solves. So a run keeps one such process, and a job asks it to fork
and do the work. Without that process, the job simply goes on by itself.
"""

import os
import socket
import sys
from contextlib import suppress

_ADDRESS = "EIGENLADDER_WARM_START"
_SERVER = "eigenladder.pipeline.warm_server"
_STREAMS = [1, 2]
_ACCEPTED = b"+"


def start() -> None:
    """Serve the jobs of this process until it ends."""
    import atexit
    import shutil
    import subprocess
    import tempfile

    if sys.platform != "linux":  # elsewhere, system libraries may not survive a fork
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="eigenladder-")  # which only this user may enter
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(f"{folder}/socket")
        listener.listen()
        server = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                _SERVER,
                str(listener.fileno()),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        atexit.register(server.kill)
        os.environ[_ADDRESS] = listener.getsockname()


def hand_over(arguments: list[str]) -> None:
    """Exit with the outcome of this job in a warm process; return if there is none."""
    if _ADDRESS not in os.environ:
        return
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[_ADDRESS])
            socket.send_fds(connection, [os.fsencode("\0".join(arguments))], _STREAMS)
            accepted = connection.recv(1)
        except OSError:
            return
        if accepted:
            status = connection.recv(1)
            sys.exit(status[0] if status else "error: the job was killed; it may lack memory.")


def accept(connection: socket.socket) -> list[str]:
    """The other end of `hand_over`: take over the job's streams, and return its arguments."""
    message, streams, *_ = socket.recv_fds(connection, 2**16, len(_STREAMS))
    for theirs, ours in zip(streams, _STREAMS, strict=True):
        os.dup2(theirs, ours)
    connection.sendall(_ACCEPTED)
    return os.fsdecode(message).split("\0")
