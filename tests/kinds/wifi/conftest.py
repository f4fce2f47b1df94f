import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from wifi_cases import VM


@pytest.fixture(scope="session")
def radio_vm():
    """The machine fetches its kernel when it is first used."""
    tools = "qemu-system-x86_64", "busybox", "cpio"
    if not (VM.exists() and os.geteuid() == 0 and all(map(shutil.which, tools))):
        pytest.skip("there is no virtual machine with simulated radios")
    with FileLock(Path(tempfile.gettempdir(), "prodform-radio-vm.lock")):
        trial = subprocess.run([VM, "echo", "up"], input=b"", capture_output=True, timeout=600)
    if b"up" not in trial.stdout:
        pytest.skip(f"the virtual machine does not start: {trial.stderr[-200:]}")
