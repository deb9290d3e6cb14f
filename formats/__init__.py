"""Files in, files and reports out."""
