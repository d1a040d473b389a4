"""Speed and memory targets: ``python -m benchmarks [GROUP...]``. Each module is a group."""
