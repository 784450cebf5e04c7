name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # asv looks up the branch main, which a pull request's checkout lacks
      - run: git show-ref --quiet refs/heads/main || git branch main origin/main
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run
