"""The comparisons with the paper of Sun, Nie and Deng."""
