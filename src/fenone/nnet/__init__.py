"""Networks, and the one trainer. Only `options` and `network` may be imported without torch."""
