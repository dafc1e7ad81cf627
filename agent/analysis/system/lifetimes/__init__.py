"""The life distribution of one element: stated, fitted to data, or from data alone."""
