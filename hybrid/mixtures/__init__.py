"""Mixtures of orders: the search, and what it finds."""
