"""The filtered beam search of Chen, Wang and Zhou."""
