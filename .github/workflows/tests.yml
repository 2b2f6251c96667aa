# The tests on each system. .ci/run has all checks for Linux, with the reference data and the installed wheel.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      # As a user runs them: in the system's own shell and encoding.
      - name: The demo
        run: python run.py probecast demo
      - name: A first answer
        run: >-
          python run.py probecast demo bore --out bore &&
          python run.py probecast evaluate bore/bore.csv --shape circle --mpe "1.8 + L/300" --csv table.csv
      - name: The same in cmd, with a wildcard
        if: runner.os == 'Windows'
        shell: cmd
        run: python run.py probecast init bore\*.csv --mpe "1.8 + L/300" --out task.toml

      - name: Types, as this system has them
        run: python run.py mypy
      - name: Tests
        run: python run.py pytest -n auto
        env:
          PYTHONUTF8: "1" # the tests write their own files in the default encoding
