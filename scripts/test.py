"""Installs what is missing, then runs every check. Further arguments go to pytest."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from environment import BIN, PYTHON, ROOT, prepare


def _quietly(command: list[str]) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(
        command, cwd=ROOT, check=False, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def main() -> int:
    prepare(dev=True)
    # The tests start hundreds of processes, and each would compile the source anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    module = [str(PYTHON), "-m"]
    static = {
        "mypy": [*module, "mypy"],
        "mypy for Windows": [*module, "mypy", "--platform=win32", "--cache-dir=.mypy_win_cache"],
        "ruff": [*module, "ruff", "check", "."],
        "ruff format": [*module, "ruff", "format", "--check", "."],
        "import-linter": [str(BIN / "lint-imports")],
    }
    failed = []
    with ThreadPoolExecutor(2) as pool:
        for name, done in zip(static, pool.map(_quietly, static.values()), strict=True):
            print(f"== {name}", flush=True)
            sys.stdout.buffer.write(done.stdout)
            failed += [name] if done.returncode else []
    print("== pytest", flush=True)
    tests = [*module, "pytest", "-q", "-n", "3", "--dist", "worksteal", *sys.argv[1:]]
    failed += ["pytest"] if subprocess.run(tests, cwd=ROOT, check=False).returncode else []
    if failed:
        print(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
