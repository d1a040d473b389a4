"""The inference of a species tree."""
