"""Storage: SQLite by default, PostgreSQL for replicas. Documents go in and come out as JSON text."""
