"""The geometric V-cycle and its kernels."""
