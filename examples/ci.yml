# A GitHub Actions job for a project that uses sfbuild. It needs sfbuild's source in the folder sfbuild/,
# for instance as a submodule. Replace examples/circuit.toml by your settings, and record_run.m by a
# script that simulates your own model and calls sfbuild.save_log.
name: controller
on: [push, pull_request]

jobs:
  compare:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: matlab-actions/setup-matlab@v2
        with:
          products: Simulink
      - run: pip install ./sfbuild
      - run: sfbuild build examples/circuit.toml -o out
      - run: sfbuild validate out --junit reports/validate.xml
      - uses: matlab-actions/run-command@v2
        with:
          command: record_run
      - run: sfbuild replay out run.mat --junit reports/replay.xml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          path: reports
