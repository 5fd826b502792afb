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

  # Debian has no actionlint, so `make lint` cannot check this file in the job above.
  workflows:
    name: Check this workflow
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - uses: actions/checkout@v4
      - uses: docker://rhysd/actionlint:1.7.12
