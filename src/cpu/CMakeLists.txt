# The CPU back end, once per precision and instruction set.
