#!/usr/bin/env python3
"""Strong scaling: the same box on more and more ranks."""

import scaling

if __name__ == "__main__":
    scaling.main("strong", __doc__)
