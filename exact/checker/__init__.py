"""Checks a certificate in exact integer arithmetic. It uses no solver and none of the solving code."""
