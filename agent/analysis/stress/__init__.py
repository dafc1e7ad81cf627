"""Load and strength: how likely a part is to bear the loads of a record."""
