"""From a caller's trees, of whatever kind, to labelled forests and batches of them."""
