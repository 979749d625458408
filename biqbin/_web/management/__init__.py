"""Commands for `biqbin admin`."""
