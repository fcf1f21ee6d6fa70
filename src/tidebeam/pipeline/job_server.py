"""Local jobs are forked from a process that has made their imports, which take longer than most jobs do.

A job is the same with or without a server: job_client.py passes on its arguments, folder, environment and log.
"""

import atexit
import fcntl
import gc
import marshal
import os
import select
import socket
import subprocess
import sys
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tidebeam.pipeline import job_log, jobs
from tidebeam.pipeline.job_client import SERVERS, server_for

_USUAL_THRESHOLDS = gc.get_threshold()


@contextmanager
def serving(folder: Path, job_names: Collection[str], settings: Mapping[str, str]) -> Iterator[None]:
    """Run servers for these jobs, with their sockets in `folder`, which must be private, and `settings` exported."""
    with ExitStack() as stack:
        for server in set(map(server_for, job_names)):
            # A folder's path may be too long for a socket. The jobs then start by themselves.
            with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
                listener.bind(str(folder / server))
                listener.listen(socket.SOMAXCONN)
                own_jobs = [name for name in job_names if server_for(name) == server]
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(listener.fileno()), *own_jobs],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[listener.fileno()],
                    env={**os.environ, **settings},
                )
                stack.enter_context(process)
                stack.callback(process.terminate)
        os.environ[SERVERS] = str(folder)
        stack.callback(os.environ.pop, SERVERS)
        yield


def _serve(listener: socket.socket) -> tuple[socket.socket, list[str]]:
    """Returns only in a child, with its job. Standard input ends when Snakemake does, however it does."""
    counted_s = 0.0
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        with listener.accept()[0] as client, suppress(OSError, EOFError):
            arguments = _adopt(client)
            with suppress(Exception):  # The job meets the same error, and reports it.
                jobs.load_for(*arguments)
            job_log.write_seconds({"imports": time.process_time() - counted_s})
            counted_s = time.process_time()
            sys.stdout.flush()
            gc.freeze()  # Or each child's collector would copy every page.
            client.sendall(b"\0")
            if os.fork() == 0:
                listener.close()
                gc.set_threshold(*_USUAL_THRESHOLDS)
                return client.dup(), arguments
    os._exit(0)


def _adopt(client: socket.socket) -> list[str]:
    """Take on a client's log, folder and environment, and give its arguments."""
    _, logs, _, _ = socket.recv_fds(client, 1, 1)
    with client.makefile("rb") as request:
        arguments, folder, environment = marshal.load(request)
    os.dup2(logs[0], 1)
    os.dup2(logs[0], 2)
    os.close(logs[0])
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    return arguments


def _run(client: socket.socket, arguments: list[str]) -> None:
    # If the client is killed, SIGIO ends the job as well.
    flags = fcntl.fcntl(client, fcntl.F_GETFL)
    fcntl.fcntl(client, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(client, fcntl.F_SETFL, flags | os.O_ASYNC)
    status = jobs.main(*arguments)
    fcntl.fcntl(client, fcntl.F_SETFL, flags)
    client.sendall(bytes([status]))


def _leave_at_once() -> None:
    """Python's own way out would take every module apart, and so copy the pages that a job shares with its server."""
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(0)


if __name__ == "__main__":
    atexit.register(_leave_at_once)  # The first, so it runs last.
    gc.set_threshold(100_000)  # Imports make little garbage, and looking for it is slow.
    for name in sys.argv[2:]:
        jobs.import_for(name)
    _run(*_serve(socket.socket(fileno=int(sys.argv[1]))))
