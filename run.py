"""Run a command in the project's own environment, which is made on first use.

Windows:       py run.py probecast demo
Linux, macOS:  python3 run.py probecast demo
"""

import compileall
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
IS_WINDOWS = os.name == "nt"
SCRIPTS = ENVIRONMENT / ("Scripts" if IS_WINDOWS else "bin")
FAILED, INTERRUPTED = 2, 130  # as probecast's own; its 1 means that a part does not conform


def install(lock: Path) -> None:
    """Install the locked packages and the project, unless that is done."""
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp, python = (
        ENVIRONMENT / f"{lock.name}.sha256",
        str(SCRIPTS / ("python.exe" if IS_WINDOWS else "python")),
    )
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing into {ENVIRONMENT}", file=sys.stderr)
    if not any(SCRIPTS.glob("uv*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=not IS_WINDOWS)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "uv"], check=True)
    uv = [python, "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    subprocess.run([*uv, "--requirement", str(lock), "--editable", str(ROOT)], check=True)
    compileall.compile_dir(ROOT / "src", quiet=1)
    stamp.write_text(wanted, encoding="ascii")


def start(command: list[str]) -> int:
    """Run the command, and give its exit status."""
    os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
    if (program := shutil.which(command[0])) is None:
        return fail(f"{command[0]}: no such command")
    if not IS_WINDOWS:
        os.execv(program, command)
    # Windows cannot replace a process. Ctrl-C reaches the command too, which is left to end by itself.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call([program, *command[1:]])


def fail(message: object) -> int:
    print(message, file=sys.stderr)
    return FAILED


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        return fail("probecast needs Python 3.11 or later")
    if len(sys.argv) < 2:
        return fail(__doc__)
    try:
        install(ROOT / "locks" / ("run.txt" if sys.argv[1] == "probecast" else "develop.txt"))
        return start(sys.argv[1:])
    except subprocess.CalledProcessError:
        return fail("The installation failed; the cause is above.")
    except OSError as error:
        return fail(error)
    except KeyboardInterrupt:
        return INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
