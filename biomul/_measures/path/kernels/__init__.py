"""The jitted code of the path distance. It sees only arrays."""
