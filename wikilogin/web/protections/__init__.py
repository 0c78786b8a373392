"""The protections that every request and every response passes through."""
