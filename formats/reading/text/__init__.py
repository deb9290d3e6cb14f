"""Formats with a grammar of their own, and how to tell them from tables."""
