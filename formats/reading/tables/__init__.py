"""From bytes to a grid of text cells, whatever the cells mean."""
