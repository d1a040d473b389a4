"""What the page says of each result. Each module has a function ``section``."""
