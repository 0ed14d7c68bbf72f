name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          # The compatibility suite builds the last release from history, and skips without it.
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version: "1.26"
          check-latest: true # the side modules need a late patch
          cache-dependency-path: "**/go.sum"
      # .ci/run installs these only as root.
      - name: Install toulbar2 and QEMU
        run: sudo apt-get update -qq && sudo apt-get install -y -qq --no-install-recommends toulbar2 qemu-user
      - run: bash .ci/run
