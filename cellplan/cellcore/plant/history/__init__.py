"""What past demand says about the future: a forecast, and how far reality strays from one."""
