"""Lower bounds and proofs for mixtures of orders."""
