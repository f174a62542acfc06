"""The Python behind tools/lint, tools/test --nightly and tools/gpu-report."""
