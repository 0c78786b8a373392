"""Keeps encrypted records in SQLite, Redis or MariaDB. It knows nothing of the wiki or Flask."""
