"""Many runs: launching, resuming and ranking them."""
