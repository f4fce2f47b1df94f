"""What a kind declares of its results: fields, sentences, figures, tables and files.

Nothing here draws or writes. `prodform.report` and `prodform.results` do that, for any kind alike.
"""
