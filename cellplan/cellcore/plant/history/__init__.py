"""What past demand says about the future: a forecast, and its errors."""
