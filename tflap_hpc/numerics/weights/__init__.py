"""The convolution weights of each scheme."""
