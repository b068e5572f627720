name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # Debian 12 fixes the versions of the formatter and the linters. The tests mount for real.
    container:
      image: debian:12
      options: --privileged --volume /dev:/dev
    steps:
      - run: apt-get update -qq && apt-get install -y -qq git ca-certificates
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*' && .ci/run
