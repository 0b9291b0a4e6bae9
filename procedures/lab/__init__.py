"""The laboratory reference methods: calculations on recorded measurements. No lane runs them."""
