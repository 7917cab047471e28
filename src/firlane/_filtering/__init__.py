"""Filtering at one rate: whole arrays and streams."""
