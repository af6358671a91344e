"""Keeps events until the broker has accepted them."""
