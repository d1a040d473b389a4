"""Trees as the hosts' own readers make them."""

import io

import dendropy
from Bio import Phylo


def bio(text, format="newick"):
    return Phylo.read(io.StringIO(text), format)


def with_taxa(text, **options):
    return dendropy.Tree.get(data=text, schema="newick", **options)


def tree_list(*texts):
    return dendropy.TreeList.get(data="".join(texts), schema="newick", rooting="force-rooted")


def phyloxml(clade, rooted="true"):
    start = f'<phyloxml xmlns="http://www.phyloxml.org"><phylogeny rooted="{rooted}">'
    return bio(f"{start}<name>t</name>{clade}</phylogeny></phyloxml>", "phyloxml")
