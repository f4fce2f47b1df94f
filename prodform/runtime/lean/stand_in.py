"""Stands in for one of a Ray node's two helpers, which Ray calls agents.

A node ends when either does. One serves a dashboard, which a private Ray does not have. The other
installs runtime environments, which prodform never asks for. Should the user's own code ask for
one, the real helper takes over, and Ray repeats its request.

The arguments are the real helper's file and its own arguments.
"""

import os
import select
import socket
import sys

_OF_THE_DASHBOARD = "metrics_agent_port", "metrics_export_port", "dashboard_agent_listen_port"
_NOT_IN_USE = -1


def _announce(name: str, port: int, options: dict[str, str]) -> None:
    """Write the file from which the node learns of a port. It does not start without them all."""
    path = os.path.join(options["--session-dir"], f"{name}_{options['--node-id']}")
    with open(f"{path}.new", "w") as file:
        file.write(str(port))
    os.replace(f"{path}.new", path)


def main() -> None:
    """Wait until the node ends, which closes standard input, or until it asks for something."""
    options = dict(option.split("=", 1) for option in sys.argv[2:] if "=" in option)
    if "--runtime-env-agent-port" not in options:
        for name in _OF_THE_DASHBOARD:
            _announce(name, _NOT_IN_USE, options)
        sys.stdin.read()
        return
    with socket.create_server((options["--node-ip-address"], 0)) as listener:
        port = listener.getsockname()[1]
        _announce("runtime_env_agent_port", port, options)
        if listener in select.select([sys.stdin, listener], [], [])[0]:
            real = [sys.executable, "-u", *sys.argv[1:], f"--runtime-env-agent-port={port}"]
            os.execv(sys.executable, real)  # which closes the listener


if __name__ == "__main__":
    main()
