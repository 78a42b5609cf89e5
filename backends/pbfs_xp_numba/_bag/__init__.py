"""The pennant bag of Leiserson and Schardl, and the reducer that shares one among workers."""
