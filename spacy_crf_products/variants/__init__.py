"""Systems that few users need. Only the registry imports them."""
