"""What every computation runs on: compilation, work budgets, deadlines, memory and tasks."""
