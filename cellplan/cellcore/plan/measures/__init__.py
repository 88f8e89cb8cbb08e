"""The one set of measures: any plan, whoever made it, gets every figure that its data allows."""
