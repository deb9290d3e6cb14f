"""Upper bounds for mixtures of orders."""
