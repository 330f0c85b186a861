"""The linear-chain engine: arrays in, arrays out."""
