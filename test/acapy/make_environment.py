"""Make a virtual environment from pinned requirements, unless it is already whole.

Usage: python make_environment.py FOLDER REQUIREMENTS

This is Python because Node has no file lock that the kernel releases when its holder is killed.
"""

import fcntl
import subprocess
import sys
from pathlib import Path


def make_environment(folder: Path, requirements: Path) -> None:
    """Build under a lock, and mark the folder last so that a run cut short is done again."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    python, marker = folder / "bin" / "python", folder / "made-from.txt"
    recipe = f"{folder}\n{sys.executable}\n{sys.version}\n{requirements.read_text()}"
    with Path(f"{folder}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if python.exists() and marker.exists() and marker.read_text() == recipe:
            return
        marker.unlink(missing_ok=True)
        print(f"Making a Python environment in {folder}", file=sys.stderr, flush=True)
        for step in (
            [sys.executable, "-m", "venv", "--clear", folder],
            [python, "-m", "pip", "install", "--quiet", "--no-deps", "--requirement", requirements],
        ):
            # The step shares the lock, in case it outlives this process.
            if status := subprocess.call(step, stdout=sys.stderr, pass_fds=[lock.fileno()]):
                sys.exit(status)
        marker.write_text(recipe)


if __name__ == "__main__":
    # Checkouts that share the folder through a link must not remake it in turn.
    make_environment(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
