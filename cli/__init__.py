"""The `obop` command."""
