"""The jitted code of the MAST distance. It sees only arrays."""
