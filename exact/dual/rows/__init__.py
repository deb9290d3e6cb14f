"""The families of valid rows that the dual method prices: how each is found, swept and added to the costs."""
