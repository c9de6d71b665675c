"""The one graph compiler: H∘C∘L∘G, for decoding and for training."""
