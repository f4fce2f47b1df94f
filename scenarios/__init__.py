"""Ready-to-run scenarios. The first line of each file says what it shows."""

from pathlib import Path


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
