"""Joins heuristics and exact methods: solve, certify, enumerate, sweep, compare."""
