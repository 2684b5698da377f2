"""Graphs as data: generated, read from a file, or taken from Python."""
