"""PostGIS tables as inputs and outputs, for both adapters.

The engine imports no database driver. Each adapter hands in a function that connects, and one that has libpq parse an
address: QGIS's use Psycopg 2, and the headless ones Psycopg 3. From a table's address, this package gives a source that
the engine can read, or writes a result layer into the table. No message from it shows a password.

Start at `address.py` and `session.py`, on which the others build. `runtime/postgis_outputs.py` combines them to check
and write all of a run's outputs, and docs/databases.md has the rules.

- `address.py` parses the ways of writing a table's address.
- `session.py` holds one connection and one transaction, and turns the driver's errors into messages.
- `identity.py` asks the server which table an address means, so that no output replaces an input.
- `reading.py` reads a table or view as a layer, or as a typed table.
- `rights.py` finds out before the work whether the user may write a table.
- `writing.py` writes a result through a staging table, and updates a user's table for `writeback`.
"""
