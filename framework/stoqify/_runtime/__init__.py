"""What all long work needs: compilation, progress, safe writing, the machine's limits and checked arguments."""
