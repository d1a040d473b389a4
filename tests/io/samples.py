"""Sample files in each format and packing, and helpers that several tests of reading share."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import biomul

ONE, TWO = "((é_a:1,b:2.5):1e-10,b:3);", "(b:1,(b:1,é_a:1):1);"

CLEAN = f"{ONE}\n{TWO}\n"

NEXUS = """#NEXUS
[a comment; with [nested] 'parts]
BEGIN TAXA; DIMENSIONS NTAX=2; TAXLABELS 'é a' b; END;
begin trees;
  translate 1 é_a, 2 b,
     3 'b';
  tree one [&lnP=-1,x=2] = [&r] ((1[&h={1,2}]:1,2:[&rate=1]2.5):1e-10,3:3);
  TREE * 'number two'=[&W 1/2](2:1,(3:1,1:1):1);
end;
"""


def read(text, **options):
    return biomul.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


ORDINARY = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "gzip members": gzip.compress(ONE.encode()) + gzip.compress(TWO.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "one line": ONE + TWO,
    "no semicolons": CLEAN.replace(";", ""),
    "no last semicolon": ONE + TWO[:-1],
    "separators": CLEAN.replace("\n", "\n//\n"),
    "separators alone": CLEAN.replace(";\n", "\n//\n"),
    "count": " 2\n" + CLEAN,
    "count on the line": "2" + CLEAN,
    "title": "Bob's trees (RAxML, run 2); final\n\n" + CLEAN,
    "headings": f">family 1\n{ONE}\n# family (two)\n{TWO}\n[the end]\n",
    "names": f"tree one = {ONE}\ngene 2\t{TWO[:-1]}\n",
    "commented out": f"{ONE}\n# {TWO}\n#{TWO}\n{TWO}",
    "remarks": f"(ML trees)\nTree(s) found\nanalysis(2020)\nGene trees (IQ-TREE);\n{CLEAN}",
    "count with a semicolon": "2;\n" + CLEAN,
    "joined files": f"\ufeff{ONE}\n\ufeff{TWO}\n",
    "wrapped anywhere": "\n".join(ONE) + "\r\n".join(TWO),
    "indented": CLEAN.replace(",", " ,\n\t").replace("(", "( ").replace(":", " :  "),
    "comments": CLEAN.replace(":", "[a [b, c] 'd;]:").replace(")", "[&&NHX:S=x])"),
    "flags": f"[&u] [&W 0.5]{ONE}[&R]\n{TWO}",
    "quotes": CLEAN.replace("é_a", "'é \na'").replace("b", '"b"'),
    "blanks": CLEAN.replace("_", " "),
    "supports": CLEAN.replace("):", ")95/100:"),
    "spellings": CLEAN.replace(":1,", ":1.,").replace("1e-10", "1E-10").replace("2.5", "+.25e+1"),
    "one child": f"({ONE[:-1]});" + TWO.replace("(b:1,é", "((b:0.5):0.5,é"),
    "nexus": NEXUS,
    "nexus utf-16": NEXUS.replace("\n", "\r\n").encode("utf-16"),
    "nexus without end": NEXUS.removesuffix(";\nend;\n"),
    "nexus under a title": "Run 1; 100 trees\n" + NEXUS,
    "nexus blocks": NEXUS.replace(
        "  TREE * 'number two'=[&W 1/2](2:1,(3:1,1:1):1);",
        "end; begin mrbayes; log (x); end; begin trees; tree t=(2:1,(b:1,1:1):1);",
    ),
    "nexus linked taxa": "#nexus begin taxa; title A; taxlabels b é_a; end; "
    "begin taxa; title B; taxlabels p q; end; begin trees; link taxa=A; "
    "tree x=((2:1,1:2.5):1e-10,1:3); tree y=" + TWO,
    "nexus data block": "#NEXUS\nbegin data; matrix\nb AC GT\n'é a' AC GT\n;end; begin trees; "
    "tree x=((2:1,1:2.5):1e-10,1:3); tree y=" + TWO,
}

NEXML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<nexml xmlns="http://www.nexml.org/2009" version="0.9">
<otus id="o"><otu id="1" label="é"/><otu id="2" label="É"/>
<otu id="3" label="é"/><otu id="id"/></otus>
<trees id="ts" otus="o"><tree id="t" label="first">
<node id="r" root="true"/><node id="i"/><node id="a" otu="1"/><node id="b" otu="2"/>
<node id="c" otu="3" label="other"/><node id="d" otu="id"/>
<edge id="e1" source="r" target="i" length="0"/><edge id="e2" source="i" target="a" length="1.5"/>
<edge id="e3" source="i" target="b"/><edge id="e4" source="r" target="c" length="2"/>
<edge id="e5" source="r" target="d" length="2"/>
</tree></trees></nexml>"""

PHYLOXML = """<phyloxml xmlns="http://www.phyloxml.org"><phylogeny rooted="true"><name>first</name>
<clade><clade branch_length="0">
<clade><name>é</name><branch_length>1.5</branch_length></clade>
<clade><taxonomy><scientific_name>É</scientific_name></taxonomy></clade></clade>
<clade branch_length="2"><name>é</name></clade><clade branch_length="2"><name>id</name></clade>
</clade></phylogeny></phyloxml>"""

TREES = [f"((a{i}:0.5,'b c':1e-3[&r=1])95:1,(d,e{i}));" for i in range(5)]

LAYOUTS = {
    "newick": ("", "{tree}\n", ""),
    "named": ("", "OG{i} [&R] {tree}\n", ""),
    "headings": ("", ">gene {i}\n{tree}\n\n", ""),
    "csv": ("id,tree,note\n", 'w{i},"{tree}",x\n', ""),
    "tsv": ("id\ttree\tnote\n", "w{i}\t{tree}\tx\n", ""),
    "nexus": ("#NEXUS\nbegin trees;\n", "  tree t{i} [&p=1] = [&U] {tree}\n", "end;\n"),
}


def written(layout, trees):
    head, row, tail = LAYOUTS[layout]
    return [head, *(row.format(i=i, tree=tree) for i, tree in enumerate(trees)), tail]


FILES = {"a.nwk": b"(a,b);", "b.tre.gz": gzip.compress(b"(a,c);"), "c.txt": b"x (a,d);\n(a,e);"}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name in reversed(files):
            archive.writestr(f"run/{name}", files[name])
    return data.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(f"./run/{name}")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


PACKERS = {"gzip": gzip.compress, "bzip2": lambda x: bz2.compress(x, 1), "xz": lzma.compress}

ARCHIVERS = {
    "zip": zipped,
    "zip of bzip2": lambda files: zipped(files, zipfile.ZIP_BZIP2),
    "zip of lzma": lambda files: zipped(files, zipfile.ZIP_LZMA),
    "gzipped zip": lambda files: gzip.compress(zipped(files)),
    "tar": tarred,
    "tar.xz": lambda files: lzma.compress(tarred(files)),
}
