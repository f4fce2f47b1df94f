"""What the private Ray starts for a worker: it asks the nursery to fork one, and ends.

Where that cannot be done, it becomes Ray's own worker.
"""

import json
import os
import socket
import sys

NURSERY = "PRODFORM_NURSERY"  # the environment variable with the path of its socket
STOCK_WORKER = "PRODFORM_STOCK_WORKER"  # that with the path of Ray's own program
OOM_SCORE = "/proc/self/oom_score_adj"  # Ray raises a worker's, so that it is the first to go


def _is_forked() -> bool:
    # A runtime environment may have other packages, or other settings for those that are loaded.
    hashes = [arg for arg in sys.argv if arg.startswith("--runtime-env-hash=")]
    if any(not arg.endswith("=0") for arg in hashes):
        return False
    order = {
        "argv": [os.environ[STOCK_WORKER], *sys.argv[1:]],
        "environ": dict(os.environ),
        "leads_group": os.getpgrp() == os.getpid(),
    }
    try:
        with open(OOM_SCORE) as score:
            order["oom_score"] = score.read()
        with socket.socket(socket.AF_UNIX) as line:
            line.connect(os.environ[NURSERY])
            line.sendall(json.dumps(order).encode() + b"\n")
            return bool(line.recv(1))
    except OSError:
        return False


if __name__ == "__main__" and not _is_forked():
    os.execv(sys.executable, [sys.executable, os.environ[STOCK_WORKER], *sys.argv[1:]])
