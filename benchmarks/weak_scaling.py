#!/usr/bin/env python3
"""Weak scaling: the box lengthens along x1 with the number of ranks."""

import scaling

if __name__ == "__main__":
    scaling.main("weak", __doc__)
