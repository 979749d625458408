"""The network of cost tables and its annealer, which the onehot and buckets engines share."""

# The tables may have this many entries, which take 500 MB.
MOST_ENTRIES = 30_000_000
# A pass takes this many seconds for each entry of the tables.
ENTRY_SECONDS = 1e-9
# Making the tables takes as long as this many passes.
SETUP_PASSES = 40
