"""Domains, sources and exact solutions."""
