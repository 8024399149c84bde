"""Converting other formats to ours. Each reader gives a `Found`; `convert` weighs, tidies and writes it."""
