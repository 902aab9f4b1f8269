"""The investable universe and its size segments."""
