"""The program's entry point, also as `python -m probecast`."""

import gc
import sys
from contextlib import suppress

from probecast.cli.ending import INTERNAL_ERROR, INTERRUPTED, Interruption


def main() -> None:
    interruption = Interruption()
    interruption.listen()
    try:
        # Imports make many objects and no garbage. Searching them for some would take a quarter of a small job.
        gc.disable()
        from probecast.process_state import start_blas_single_threaded

        start_blas_single_threaded()
        from probecast.cli.main import run_process

        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()
        status = run_process(interruption)
    except KeyboardInterrupt:  # a second one, while the first was being reported
        status = interruption.status or INTERRUPTED
    except Exception as error:  # Python would exit 1, which means nonconformity
        with suppress(OSError):
            sys.excepthook(type(error), error, error.__traceback__)
            print("error: this is a fault of probecast or its installation, not of the part", file=sys.stderr)
        status = INTERNAL_ERROR
    gc.freeze()  # spares the search at the interpreter's exit
    sys.exit(status)


if __name__ == "__main__":
    main()
