name: Test

on: [push, pull_request]

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Every check that a change must pass, on the oldest Python.
  checks:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  # The tests of an ordinary install.
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      MPLBACKEND: Agg
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Build and install
        # Without --vsenv, Meson would take the MinGW compiler that Windows runners also have.
        run: python -m pip install ".[test]" ${{ runner.os == 'Windows' && '-Csetup-args=--vsenv' || '' }}
      - name: Run the command in the system's own encoding
        run: shapehaz report --example gbsg --by group --out report.html
      - name: Test
        working-directory: tests # where the sources do not hide the installed package
        env:
          PYTHONUTF8: "1"
        run: python -m pytest -q .
