"""Tables, plots and pages. In all of them, a user's text stays text."""
