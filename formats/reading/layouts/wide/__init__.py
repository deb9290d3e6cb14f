"""Ranks or scores, with the items along one axis and the voters along the other."""
