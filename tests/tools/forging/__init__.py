"""The parts of forge_proofs.py: proofs that can be edited, true ones, and false ones."""
