"""The Newick scanner. It takes UTF-8 bytes whose line ends are ``\\n``."""
