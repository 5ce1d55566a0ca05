"""What only this compendium needs: the published numbers, our experiments and their pictures."""
