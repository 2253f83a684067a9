"""A fresh export of the order book, as news for a live shop."""
