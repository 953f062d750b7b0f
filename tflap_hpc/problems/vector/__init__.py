"""Outlines as GIS tools and digitisers write them, with a reader for each format."""
