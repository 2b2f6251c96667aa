"""The program's entry point, also as `python -m probecast`."""

import gc


def main() -> None:
    # Imports make many objects and no garbage, so collecting less often saves a fifth of the start-up.
    gc.set_threshold(100_000)
    from probecast.cli.main import run_and_exit

    run_and_exit()


if __name__ == "__main__":
    main()
