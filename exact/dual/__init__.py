"""The dual bound: multipliers on valid rows, raised by a proximal coordinate method."""
