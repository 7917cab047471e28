"""Changing the rate: whole arrays and streams."""
