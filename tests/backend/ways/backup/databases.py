"""What a database or a backup holds, in forms that can be compared."""

from backend.ways.backup.contents import connect, read_backup, sequences_of, tables_of


def state_of(url):
    """Every row as Postgres prints it, which owes nothing to the backup's own reading."""
    with connect(url) as postgres:
        rows = {
            table: sorted(postgres.execute(f'SELECT t::text FROM "{table}" t').fetchall())
            for table in tables_of(postgres)
        }
        return rows | sequences_of(postgres)


def rows_in(path, passphrase=None):
    """Each table's rows, by column name."""
    with path.open("rb") as file:
        manifest, tables = read_backup(file, passphrase)
        return {
            table: [
                dict(zip(manifest.tables[table], line.split(b"\t"), strict=True))
                for line in b"".join(pieces).splitlines()
            ]
            for table, pieces in tables
        }
