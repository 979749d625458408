name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.15"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install HDF5, in case h5py has no wheel for this Python
        run: sudo apt-get update -qq && sudo apt-get install -y -qq libhdf5-dev
      - run: .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: manual-${{ matrix.python }}
          path: build/manual
