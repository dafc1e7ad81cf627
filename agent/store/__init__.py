"""The SQLite store: its tables, migrations, locks and retention."""
