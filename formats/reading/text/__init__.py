"""Formats with a grammar of their own: one module for each."""
