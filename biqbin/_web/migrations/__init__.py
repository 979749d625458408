"""Each brings the database from one release to the next. A released one never changes."""
