"""Builds static web pages, which need no server or network: one for the coach, one per student."""
