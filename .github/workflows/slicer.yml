# NOT YET RUN, on any of the three systems.
name: Slicer, Windows and macOS

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  self-tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4

      - name: Install Slicer's system libraries
        run: |
          sudo apt-get update
          sudo apt-get install -y xvfb libasound2t64 libglu1-mesa libnss3 \
            libpulse-mainloop-glib0 libqt5gui5t64 libxcb-xinerama0

      - name: Download the stable release
        run: |
          mkdir "$RUNNER_TEMP/slicer"
          curl --fail --location "https://download.slicer.org/download?os=linux&stability=release" |
            tar -xz -C "$RUNNER_TEMP/slicer" --strip-components=1
          echo "$RUNNER_TEMP/slicer" >> "$GITHUB_PATH"

      - name: Run the self-tests
        run: |
          xvfb-run -a Slicer --no-splash --no-main-window --testing \
            --additional-module-paths "$PWD/QEntropySegmentation" "$PWD/TsallisRegistration" "$PWD/MSAtrophy" \
            --python-code "import slicer.testing; [slicer.testing.runUnitTest([], name) for name in ('QEntropySegmentation', 'TsallisRegistration', 'MSAtrophy')]"

      - name: Run the command line
        run: |
          xvfb-run -a Slicer --no-splash --no-main-window \
            --python-script Batch/QEntropyBatch/run_in_slicer.py -- demo -o "$RUNNER_TEMP/demo"

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4

      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"

      - name: Run the demo from a plain install
        run: |
          python -m pip install .
          qentropy demo -o "démo"

      - name: Test the files, the cohorts and the modules
        run: |
          python -m pip install --editable ".[test]"
          python -m pytest -q -n auto --dist loadfile Testing/common Testing/reading Testing/cohort Testing/modules
