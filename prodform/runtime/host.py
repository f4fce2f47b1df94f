"""The shell of every Ray actor. It installs this package if need be, and hosts an object."""

import contextlib
import hashlib
import io
import pickle
import shutil
import sys
import tempfile
import zipfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any


@cache
def source_archive() -> bytes:
    """This package's files, with fixed dates so that equal code gives equal bytes."""
    import prodform.agents
    import prodform.coordinator
    import prodform.scenarios
    import prodform.topology

    folders = {"prodform": Path(prodform.__file__).parent}
    for package in (prodform.agents, prodform.coordinator, prodform.scenarios, prodform.topology):
        folders[package.__name__.replace(".", "/")] = Path(package.__path__[0])
    files = {
        f"{name}/{path.relative_to(folder).as_posix()}": path
        for name, folder in folders.items()
        for pattern in ("*.py", "*.toml")
        for path in folder.rglob(pattern)
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(files):
            archive.writestr(zipfile.ZipInfo(name), files[name].read_bytes(), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def host_class(name: str) -> Any:
    """Defined in a function so that Ray sends it by value, to nodes that cannot import it.

    It takes the `name` of what it hosts, which Ray then shows in its dashboard and process titles.
    """

    class Host:
        """Unpickles each message, and calls the object that it has built."""

        @staticmethod
        def _installed(source: bytes) -> bool:
            try:
                found = find_spec("prodform")
            except ImportError:
                return False
            if found is None or found.origin is None:
                return False
            root, archive = Path(found.origin).parents[1], zipfile.ZipFile(io.BytesIO(source))
            return all(
                (root / name).is_file() and (root / name).read_bytes() == archive.read(name)
                for name in archive.namelist()
            )

        @staticmethod
        def _install(source: bytes, session: Path) -> None:
            # One copy per node, so that its kernels are compiled once.
            home = session / f"prodform-{hashlib.sha256(source).hexdigest()[:16]}"
            if not home.exists():
                unpacked = tempfile.mkdtemp(dir=session)
                zipfile.ZipFile(io.BytesIO(source)).extractall(unpacked)
                with contextlib.suppress(OSError):  # another actor got there first
                    Path(unpacked).rename(home)
                shutil.rmtree(unpacked, ignore_errors=True)
            sys.path.insert(0, str(home))

        def build(self, source: bytes | None, session: Path, recipe: bytes) -> None:
            self.failure: Exception | None = None
            try:
                if source is not None and not self._installed(source):
                    self._install(source, session)
                function, args = pickle.loads(recipe)
                self.target = function(*args)
            except Exception as error:
                self.failure = error
                raise

        def call(self, message: bytes, *earlier: bytes) -> bytes:
            if self.failure is not None:
                raise self.failure
            method, args, keywords = pickle.loads(message)
            result = getattr(self.target, method)(*args, *map(pickle.loads, earlier), **keywords)
            return pickle.dumps(result, protocol=5)

    Host.__name__ = Host.__qualname__ = name
    return Host
