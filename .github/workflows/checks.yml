name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.run }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - run: bash .ci/run
          - run: make docs
          - run: make sanitize
          - run: make test-scipy test-clients
            conda: true
          - run: make check-source
          - run: make check-neon check-clang
            packages: clang g++-aarch64-linux-gnu qemu-user
          - run: make check-windows check-macos check-musl
            packages: wine wine64
            conda: true
          - run: make check-free-threaded
            conda: true
          - run: make wheel check-wheel check-versions check-old-cpus
            packages: qemu-user
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          # The last one becomes python3.
          python-version: |
            3.13
            3.12
            3.11
      - if: matrix.conda
        uses: mamba-org/setup-micromamba@v2
      - if: matrix.packages
        run: sudo apt-get update && sudo apt-get install -y ${{ matrix.packages }}
      - run: ${{ matrix.run }}
