"""Pyomo models, and their solution by HiGHS or another solver. Import it only when needed: Pyomo loads slowly."""
