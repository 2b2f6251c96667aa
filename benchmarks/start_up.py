"""The first run with an empty cache of compiled code, and a later small job."""

import os
import subprocess
import sys
import tempfile

from common import seconds, verdict


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:

        def probecast(*arguments: str) -> None:
            environment = {**os.environ, "NUMBA_CACHE_DIR": os.path.join(folder, "cache")}
            command = [sys.executable, "-m", "probecast", *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

        first = seconds(lambda: probecast("demo"))
        probecast("demo", "bore", "--out", ".")
        later = seconds(
            lambda: probecast("evaluate", "bore.csv", "--shape", "circle", "--mpe", "1.8 + L/300"), 3
        )
    bare = seconds(lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True), 3)
    print(
        f"first demo {first:.1f} s; a small job {later:.2f} s, {later / bare:.1f} times the import of Numba"
    )
    return verdict({"the first run takes under 90 s": first < 90, "a later small job under 3 s": later < 3})


if __name__ == "__main__":
    sys.exit(main())
