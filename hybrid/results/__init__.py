"""What a solve returns, and how it is put into words."""
