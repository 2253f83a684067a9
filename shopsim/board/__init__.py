"""The planning board: a live shop in the browser, on the same verbs as the command line."""
