"""The jitted code of the RF distance. It sees only arrays."""
