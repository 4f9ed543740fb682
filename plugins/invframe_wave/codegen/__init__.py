"""The layer that writes LLVM instructions for the equations, and compiles them through numba."""
