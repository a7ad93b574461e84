"""FSLP for any CasADi NLP. Knows no crane and no sockets."""
