"""The compiled core: PyTensor graphs become kernels that one Newton solver calls."""
