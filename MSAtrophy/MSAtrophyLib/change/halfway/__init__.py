"""Brings two visits into the space halfway between them."""
