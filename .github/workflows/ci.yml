name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    # .ci/run expects Debian and root, and this image has Rust.
    container: rust:1-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Install Python and Rust's linters
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends python3-venv procps
          rustup component add clippy rustfmt
      - run: .ci/run
