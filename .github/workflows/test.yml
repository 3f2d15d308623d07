name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade test builds an earlier release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # The tests run git as root, in a checkout that belongs to the runner's user.
      - run: sudo git config --system --add safe.directory '*'
      # sudo would otherwise drop this Node.js from the path.
      - run: sudo env "PATH=$PATH" scripts/test
