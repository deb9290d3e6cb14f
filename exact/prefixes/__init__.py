"""An exact search over the sets of items that can form a prefix. It handles every rule."""
