"""The array form of trees, and what is done to it: fingerprints, restricting and rerooting."""
