import gzip

import pytest

import biomul

MAP = {"g_1": "Homo_sapiens", "g2": "Mus", "g3": "Mus"}


@pytest.mark.parametrize(
    "content",
    [
        "g_1 Homo_sapiens\ng2   Mus\ng3 Mus",
        "g 1\tHomo sapiens\t\r\n\t\t\r\ng2\tMus\t\r\ng3\tMus\t\r\n".encode("utf-16"),
        '\ufeffgene,species\n"g_1","Homo sapiens"\n,\ng2, Mus\ng3,Mus\ng3,Mus\n',
        "sep=;\nMy genes;;\nSpecies;Gene ID;Note\n"
        "Homo sapiens;g_1;é\nMus;g2;\nMus;g3;a, b\n".encode("cp1252"),
        "Gen\tArt\n# a remark\ng_1\tHomo_sapiens\ng2 Mus\ng3\tMus\n",
        "Homo sapiens:g_1\nMus: g2, g3\n",
        "Homo_sapiens:g_1\nMus:g2;g3\n",
        "population,species,note,gene\np,Homo_sapiens,,g_1\n,Mus,,g2\nq,Mus,x,g3\n",
        '"","gene","species"\n"1","g_1","Homo sapiens"\n"2","g2","Mus"\n"3","g3","Mus"\n',
        "g_1 Homo_sapiens # checked\ng2 Mus\ng3 Mus\n",
        "Homo_sapiens:g_1\nMus:g2 g3\n",
        "Homo_sapiens 1 g_1\nMus 2 g2 g3\n",
        "My map\nHomo_sapiens\t1\tg_1\nMus\t2\tg2\tg3\n",
        "Orthogroup\tHomo_sapiens\tMus\r\nOG0000000\t\tg2, g3\r\nOG0000001\tg_1\t\r\n",
        '"",Homo sapiens,Mus\nOG0000000,g_1,"g2, g3"\n',
        "HOG\tOG\tGene Tree Parent Clade\tHomo_sapiens\tMus\nN0.HOG0\tOG0\tn0\tg_1\tg2, g3\n",
        'gene,note,species\ng_1,"a;b\n\n# ""c""\nx,y,z",Homo sapiens\ng2,5" long,Mus\ng3,6",Mus\n',
        '"tip" "sp"\n"1" "g_1" "Homo sapiens"\n"2" "g2" "Mus"\n"3" "g3" "Mus"\n',
        '"","V1","V2"\n"a","g_1","Homo sapiens"\n"b","g2","Mus"\n"c","g3","Mus"\n',
        "species\tgene\tn\n1\tHomo sapiens\tg_1\t1\n2\tMus\tg2\t1\n7\tMus\tg3\t1\n",
        "Groups\t\t\nMus\tHomo_sapiens\tORTHOGROUP\ng2, g3\tg_1\tx\n",
        "```\ng_1,Homo_sapiens\ng2,Mus\ng3,Mus\n```",
        "Orthogroup,tip,label\nOG1,g_1,Homo_sapiens\nOG1,g2,Mus\nOG1,g3,Mus\n",
        "species n gene\nHomo_sapiens 1 g_1\nMus 1 g2\nMus 1 g3\n",
        '"","species","note"\n"g_1","Homo sapiens","x"\n"g2","Mus","y"\n"g3","Mus","z"\n',
        gzip.compress(b"g_1 Homo_sapiens\ng2 Mus\ng3 Mus"),
    ],
)
def test_map_files(write, content):
    assert biomul.as_multree("(g_1,g2,g3);", write(content)).leaf_labels == tuple(MAP.values())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("g a\nh b\ng b\n", "line 3: gene 'g' is given two species"),
        ("a:g\nb:h,g\n", "line 2: gene 'g' is given two species"),
        ("g,a\nh\ni,b\n", "line 2: expected a gene and its species"),
        ("g Homo sapiens\nh Mus musculus\n", "more than two"),
        ("gene,species,note\ng,,x\nh,b,y\n", "line 2: expected a gene and its species"),
        ("\n", "empty"),
        ("gene species\ng Homo sapiens\nh Mus musculus\n", "header has 2 columns, but this row 3"),
        ("gene species\n1 Homo sapiens\n2 Mus musculus\n", "header has 2 columns, but this row 3"),
        ("a 1 g\nb 2 h\nc 1 i\n", "line 2: 'b' is said to have 2 genes"),
        ('g,"a\nh,b"\n', "line 1: expected a gene"),
    ],
)
def test_broken_map_files(write, content, message):
    with pytest.raises(biomul.LabelError, match=message):
        biomul.as_multree("(g,h);", write(content))


def test_map_row_that_could_be_a_title(write):
    with pytest.warns(biomul.BiomulWarning, match="line 1"), pytest.raises(biomul.LabelError):
        biomul.as_multree("(g,h);", write("g Homo sapiens\nh Mus\n"))


def test_orthofinder_puts_the_species_before_the_gene(write):
    table = write("Orthogroup\tZea.v4\tPinus\nOG0000000\tg1\tg2\n")
    assert biomul.as_multree("(Zea_v4_g1,Pinus_g2);", table).leaf_labels == ("Zea.v4", "Pinus")


def test_several_maps(write):
    a, b, c = write("g x", "a"), write("y:h", "b"), write("g y", "c")
    assert biomul.as_multree("(g,h);", [a, str(b)]).leaf_labels == ("x", "y")
    with pytest.raises(biomul.LabelError, match="c, line 1: gene 'g' is given two species"):
        biomul.as_multree("(g,h);", [a, c])


@pytest.mark.parametrize("word", ["#N/A", "#REF!", "#NAME?", "#NV"])
def test_failed_formula_is_no_species(write, word):
    with pytest.warns(biomul.BiomulWarning, match="line 2"):
        with pytest.raises(biomul.LabelError, match="does not cover 'h'"):
            biomul.as_multree("(g,h);", write(f"g,x\nh,{word}\n"))
    with pytest.raises(biomul.LabelError, match="does not cover 'h'"):
        biomul.as_multree("(g,h);", {"g": "x", "h": word})


def test_na_may_be_a_place(write):
    with pytest.warns(biomul.BiomulWarning, match="line 2: 'NA'"):
        assert biomul.as_multree("(g,h);", write("g,EU\nh,NA\n")).leaf_labels == ("EU", "NA")


def test_species_tree_with_further_species():
    rule = {"g": "x", "h": "y"}
    assert biomul.as_multree("(x,y,z);", rule).leaf_labels == ("x", "y", "z")
    for tree in "(g,y,z);", "(w,z);":
        with pytest.raises(biomul.LabelError, match="does not cover"):
            biomul.as_multree(tree, rule)


def test_species_that_look_alike(write):
    assert len(set(biomul.as_multree("(g,h);", write("g é\nh e\u0301")).leaf_labels)) == 1
    with pytest.warns(biomul.BiomulWarning, match="'Oak' and 'oak' look alike"):
        assert biomul.as_multree("(g,h);", write("g oak\nh Oak")).leaf_labels == ("oak", "Oak")


def test_map_that_hardly_fits_the_tree(write):
    with pytest.warns(biomul.BiomulWarning, match="taken for a species tree.*'c', 'd' are no"):
        biomul.as_multree("((a,b),(c,d));", write("x\ta\ny\tb\n"))


def test_genes_with_a_colon_under_a_header(write):
    table = write("gene,species\nchr1:100,x\nchr2:5,y\n")
    assert biomul.as_multree("('chr1:100','chr2:5');", table).leaf_labels == ("x", "y")


def test_list_of_orthogroups_is_no_map_of_species(write):
    with pytest.warns(biomul.BiomulWarning, match=r"Orthogroups\.tsv"):
        biomul.as_multree("(a,b,c);", write("OG0000000: a b c\n"))


def test_orthofinder_replaces_signs_in_genes_and_species(write):
    table = write("Orthogroup\toak(cv1)\tZea v4.1\nOG0000000\tP1 [a=b;c]\tP2 [d]\n")
    expected = "oak_cv1_", "Zea_v4.1"
    for tree in (
        "(oak_cv1__P1 _a_b_c_,Zea_v4_1_P2 _d_);",
        "(P1 _a_b_c_,P2 _d_);",
        "('P1 [a=b;c]','Zea_v4_1_P2 [d]');",
    ):
        assert biomul.as_multree(tree, table).leaf_labels == expected


@pytest.mark.parametrize(
    "content",
    [
        "<oak:oak; red_mint:m1,m2>",
        "-a <oak:oak;red_mint:m1,m2;>;\n",
        "<\n oak : oak ;\n 'red mint' : m1,\n  m2\n>\n",
        "oak:oak; red_mint:m1, m2\n",
        "#NEXUS\nBEGIN PHYLONET;\nInferNetwork_MP (all) 1 -a <oak:oak; red_mint:m1,m2> -di;\nEND;",
    ],
)
def test_phylonet_map(write, content):
    labels = biomul.as_multree("(oak,m1,m2);", write(content)).leaf_labels
    assert labels == ("oak", "red_mint", "red_mint")


@pytest.mark.parametrize("content", ["<a:g;\nb:h c:i>", "<a:g;\n:h>", "<a:g;\nb,c:h>"])
def test_damaged_phylonet_map(write, content):
    with pytest.raises(biomul.LabelError, match="line 2: expected 'species:gene,gene;'"):
        biomul.as_multree("(g,h);", write(content))


def test_swapped_columns_are_named(write):
    rows = "oak\to1\nmint\tm1\nmint\tm2\n"
    with pytest.raises(biomul.LabelError, match=r"columns seem to be swapped.*'mint'.*header"):
        biomul.as_multree("(o1,m1,m2);", write(rows))
    labels = biomul.as_multree("(o1,m1,m2);", write(f"species\tgene\n{rows}")).leaf_labels
    assert labels == ("oak", "mint", "mint")
