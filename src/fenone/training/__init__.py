"""The GMM ladder."""
