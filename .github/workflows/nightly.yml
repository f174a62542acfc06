# Needs a self-hosted runner labelled "gpu", with the NVIDIA driver, and nvcc on its PATH.
# No pull request triggers it, so only code already in the repository runs on that machine.
name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: nightly

jobs:
  nightly:
    runs-on: [self-hosted, linux, gpu]
    timeout-minutes: 720
    steps:
      - uses: actions/checkout@v4
      - name: Require a GPU and nvcc, or the CUDA tests would run on the emulator
        run: nvidia-smi && nvcc --version
      - name: Nightly suite
        run: tools/test --nightly
      - name: Keep the page, the JUnit XML and the logs
        if: always()
        uses: actions/upload-artifact@v4
        with:
          name: nightly
          path: build/nightly/
