"""Compare algorithms against proven optima."""
