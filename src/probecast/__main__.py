"""The program's entry point, also as `python -m probecast`."""

import gc
import sys
from contextlib import suppress

from probecast.cli.ending import INTERNAL_ERROR, INTERRUPTED, Interruption


def main() -> None:
    interruption = Interruption()
    interruption.listen()
    # Imports make many objects and no garbage, so collecting less often saves a fifth of the start-up.
    gc.set_threshold(100_000)
    try:
        from probecast.cli.main import run_process

        status = run_process(interruption)
    except KeyboardInterrupt:  # a second one, while the first was being reported
        status = interruption.status or INTERRUPTED
    except Exception as error:  # Python would exit 1, which means nonconformity
        with suppress(OSError):
            sys.excepthook(type(error), error, error.__traceback__)
            print("error: this is a fault of probecast or its installation, not of the part", file=sys.stderr)
        status = INTERNAL_ERROR
    sys.exit(status)


if __name__ == "__main__":
    main()
