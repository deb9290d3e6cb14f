"""Collect the votes that a reader has found, check them, and count them into an instance."""
