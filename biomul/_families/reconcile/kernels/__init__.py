"""The kernels of reconciliation."""
