"""What is asked: profiles, instances, bucket orders, pair costs and constraints."""
