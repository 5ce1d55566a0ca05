"""Published algorithms that the paper does not compare with."""
