"""Converting other formats to ours. Each reader gives an `ImportedNetwork`; `convert` weighs, tidies and writes it."""
