"""The inner code, which corrects the edits within one oligo."""
