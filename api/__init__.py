"""The best consensus ranking with ties, with a proof."""
