name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  debian:
    name: Lint, tests and demo on Debian ${{ matrix.debian }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        debian: ["12", "13"] # with QGIS 3.22 and 3.40
    container:
      image: debian:${{ matrix.debian }}
      options: --init # to reap the servers and workers that the tests stop
    env:
      LANG: C.UTF-8
    steps:
      - uses: actions/checkout@v4
      - run: sh .ci/run

  # Debian has no Python 3.9, so `make test` leaves this out in the job above.
  oldest:
    name: Studies on the oldest libraries
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.9"
      - run: make test-oldest

  headless:
    name: Headless tests on ${{ matrix.system }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - system: windows-latest
            requirements: windows.txt # with NumPy 1.26, as in QGIS 3.44
          - system: macos-latest
            requirements: headless.txt
    defaults:
      run:
        working-directory: keraunic
    env:
      PYTHONPATH: ${{ github.workspace }}
      PROJ_NETWORK: "OFF"
    steps:
      - uses: actions/checkout@v4
        with:
          path: keraunic # the folder's name is the package's
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install --requirement requirements/${{ matrix.requirements }}
      - run: >-
          python -m pytest -q -rfEs --numprocesses auto
          --doctest-modules engine tests/engine tests/algorithms tests/headless

  # Debian has no actionlint, so `make lint` cannot check this file in the job above.
  workflows:
    name: Check this workflow
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - uses: actions/checkout@v4
      - uses: docker://rhysd/actionlint:1.7.12
