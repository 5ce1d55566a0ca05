"""The one driver. Only this package evaluates designs, counts them and handles failures."""
