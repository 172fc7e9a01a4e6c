name: tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -e ".[lint]"
      - run: .ci/lint

  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.10", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test]"
      - name: Run the tests for every system
        run: python -m pytest --no-skips -m slow tests/portable
      - name: Run the quick tests, which are written for Linux
        if: runner.os == 'Linux'
        run: python -m pytest

  slow-tests:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the compilers and the sandbox
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq g++ clang clang-16 libc++-dev libc++abi-dev fp-compiler \
            default-jdk-headless pypy3 bubblewrap apparmor-profiles libarchive-tools time zip
          sudo cp /usr/share/apparmor/extra-profiles/bwrap-userns-restrict /etc/apparmor.d/
          sudo systemctl reload apparmor
      - run: python -m pip install -e ".[test]"
      - name: Run the slow tests, skipping those that need Wine, TeX or problemtools
        run: python -m pytest -m slow
