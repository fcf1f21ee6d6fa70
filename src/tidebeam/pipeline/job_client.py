"""What the rules' `job` runs: python -I -S job_client.py PLAN JOB ARGUMENTS.

It hands the job to one of the run's job servers. Without one, as on a cluster node, it becomes the job itself.
It imports next to nothing, so that it starts in a few milliseconds.
"""

import marshal
import os
import signal
import socket
import sys

SERVERS = "TIDEBEAM_JOB_SERVERS"  # the variable that names the folder of their sockets


def server_for(job: str) -> str:
    """Two servers import side by side, and neither holds the other's libraries."""
    return "solving" if job == "shard" else "writing"


def _hand_over(arguments: list[str]) -> int | None:
    """The job's exit status, or None if no server started it."""
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(f"{os.environ[SERVERS]}/{server_for(arguments[1])}")
            socket.send_fds(server, [b"\0"], [2])
            server.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))  # noqa: PTH109
            if not server.recv(1):
                return None
        except (KeyError, OSError):
            return None
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the job too, which tidies up and answers.
        if status := server.recv(1):
            return status[0]
    print("its process was killed, perhaps for lack of memory", file=sys.stderr)
    return 1


if __name__ == "__main__":
    try:
        status = _hand_over(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    if status is None:
        os.dup2(2, 1)  # What a user's design prints belongs in the log.
        os.execv(sys.executable, [sys.executable, "-P", "-m", "tidebeam.pipeline.jobs", *sys.argv[1:]])
    sys.exit(status)
