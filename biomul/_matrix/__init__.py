"""Distance matrices over collections of trees."""
