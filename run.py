"""Run a command in the project's own environment, which is made on first use: `python3 run.py pytest`."""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def install(lock: Path) -> None:
    """Install the locked packages and the project, unless that is done."""
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp, python = ENVIRONMENT / f"{lock.name}.sha256", str(SCRIPTS / "python")
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}", file=sys.stderr)
    if not any(SCRIPTS.glob("uv*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        subprocess.run([python, "-m", "pip", "install", "--quiet", "uv"], check=True)
    uv = [python, "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    subprocess.run([*uv, "--requirement", str(lock), "--editable", str(ROOT)], check=True)
    compileall.compile_dir(ROOT / "src", quiet=1)
    stamp.write_text(wanted)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("probecast needs Python 3.11 or later")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        install(ROOT / "locks" / ("run.txt" if sys.argv[1] == "probecast" else "develop.txt"))
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the cause is above.")
    os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
    if os.name == "nt":
        return subprocess.call([str(SCRIPTS / sys.argv[1]), *sys.argv[2:]])
    try:
        os.execvp(sys.argv[1], sys.argv[1:])
    except FileNotFoundError:
        sys.exit(f"{sys.argv[1]}: no such command")


if __name__ == "__main__":
    sys.exit(main())
