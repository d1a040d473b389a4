"""The jitted code that packs node pairs."""
