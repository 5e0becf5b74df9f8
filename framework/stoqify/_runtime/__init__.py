"""What all long work needs: compilation, progress, safe writing and checked arguments."""
