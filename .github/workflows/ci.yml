# The lint and the tests, on the oldest and the newest Python that matchcover supports.
#
# This workflow has been checked with actionlint, but has not yet run on a hosted runner.
#
# Nothing here uses sudo, so tests that need root skip. .ci/run is the full check, in which a skip
# is a failure.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  check:
    name: Python ${{ matrix.python }}
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # Some tests take released versions from the history.
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install
        id: install
        run: |
          scripts/setup fast,test,lint
          echo "$PWD/.venv/bin" >> "$GITHUB_PATH"
      - name: Lint
        run: |
          ruff check .
          ruff format --check .
          mypy
          lint-imports
      - name: Test
        if: ${{ !cancelled() && steps.install.outcome == 'success' }}  # Even if the lint failed.
        run: scripts/test --durations 10
