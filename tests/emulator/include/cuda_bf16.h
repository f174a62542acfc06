// nccl.h includes this header but needs nothing from it, and the real one is slow to compile.
