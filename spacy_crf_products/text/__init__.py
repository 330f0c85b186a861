"""Text before it has features: the tokenizer, tokens and words as arrays, and nested spans."""
