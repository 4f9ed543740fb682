"""Running the kernels: forward, Born and adjoint runs of one gather, within a memory budget."""
