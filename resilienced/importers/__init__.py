"""Convert other formats to ours.

Each reader returns an `ImportedNetwork`, which `convert` gives weights, deduplicates and writes as a topology file.
"""
