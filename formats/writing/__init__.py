"""Tables, plots and pages. In all of them, a user's text stays text."""

PLOT_SUFFIXES = (".png", ".svg", ".pdf")  # here, so that a name can be checked without loading Matplotlib
