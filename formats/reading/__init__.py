"""Turn the files and tables that people have into instances, orders and constraints."""
