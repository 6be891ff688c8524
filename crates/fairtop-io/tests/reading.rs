//! Messy files give the graph of a clean one, or an error with the cause and the line.

use std::io::Write;

use fairtop::{Direction, Graph};
use fairtop_io::{Layout, Network};

fn edges(graph: &Graph) -> String {
    let arcs = graph
        .nodes()
        .flat_map(|u| graph.successors(u).iter().map(move |&v| format!("{}>{}", graph.name(u), graph.name(v))));
    arcs.collect::<Vec<_>>().join(" ")
}

fn labels(network: &Network) -> String {
    let (graph, groups) = (&network.graph, network.groups.as_ref().unwrap());
    graph
        .nodes()
        .map(|node| format!("{}:{}", graph.name(node), groups.name(groups.of(node))))
        .collect::<Vec<_>>()
        .join(" ")
}

fn read(edges: impl AsRef<[u8]>, groups: Option<&str>) -> Network {
    let result = Layout::new().load_bytes(edges.as_ref(), groups.map(str::as_bytes));
    result.unwrap_or_else(|error| panic!("{error} in {:?} and {groups:?}", String::from_utf8_lossy(edges.as_ref())))
}

fn error(edges: impl AsRef<[u8]>, groups: Option<&str>) -> String {
    Layout::new()
        .load_bytes(edges.as_ref(), groups.map(str::as_bytes))
        .map(|network| self::edges(&network.graph))
        .unwrap_err()
        .to_string()
}

fn is_noted(network: &Network, text: &str) -> bool {
    network.notes.iter().any(|note| note.contains(text))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn dialects_of_one_edge_list() {
    let files = [
        "1 2\n2 3\n3 1\n",
        "1\t2\r\n2\t3\r\n3\t1",
        "1,2\r2,3\r3,1\r",
        "  1   2 \n\n2\t3\n3 \t 1\n\n",
        "1\t2\n2\t3\n3 1\n",
        "1\t\t2\n2\t\t3\n3\t\t1\n",
        "\u{feff}Source;Target\n1;2\n;\n2;3\n3;1\n",
        "\"a\"|\"b\"\n\"1\"|\"2\"\n\"2\"|\"3\"\n\"3\"|\"1\"\n",
        "1, 2\n2, 3\n3, 1\n\u{1a}",
        "# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n#9\t9\n2\t3\n3\t1\n",
        "% asym unweighted\n% 3 3 3\n1 2 \n2 3 \n3 1 \n",
        "3\n1\t2\n2\t3\n3\t1\n",
        "My network of 2024\n\n1 2\n2 3\n3 1\n",
        "Links,\n,\nfrom,to\n1,2\n2,3\n3,1\n",
        "Exported, May\nsource,target\n1,2\n2,3\n3,1\n",
        "sep=;\n1;2\n2;3\n3;1\n",
        "1 2 {}\n2 3 {'weight': 2, 'kind': 'a, b'}\n3 1 {}\n",
        "1,2,{'a': 1, 'b': 2}\n2,3,{}\n3,1,{}\n",
        "1 2 0,5\n2 3 1,5\n3 1 2,0\n",
        "1 2 0.5\n2 3\n3 1 # returned\n",
        "weight,target,source\n9,2,1\n9,3,2\n9,1,3\n",
        ",a,b\n0,1,2\n1,2,3\n2,3,1\n",
        "\"from\" \"to\"\n\"1\" 3 1\n\"2\" 1 2\n\"3\" 2 3\n",
        "source,target\n1,2\nsource,target\n2,3\n3,1\n",
        "1,2,\n2,3,\n3,1,\n",
    ];
    for file in files {
        let graph = read(file, None).graph;
        assert_eq!((edges(&graph).as_str(), graph.node_count()), ("1>2 2>3 3>1", 3), "{file:?}");
    }
}

#[test]
fn encodings_and_compression() {
    let text = "from,to\nzoë,rené\nrené,zoë\n";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let legacy = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    assert!(is_noted(&read(&legacy, None), "Windows-1252"));
    let packed = [
        gzip(&legacy),
        [gzip(&text.as_bytes()[..9]), gzip(&text.as_bytes()[9..])].concat(),
        zstd::encode_all(text.as_bytes(), 3).unwrap(),
    ];
    for file in
        [utf16("\u{feff}", u16::to_le_bytes), utf16("\u{feff}", u16::to_be_bytes), utf16("", u16::to_le_bytes), legacy]
            .iter()
            .chain(&packed)
    {
        assert_eq!(edges(&read(file, None).graph), "rené>zoë zoë>rené");
    }
    for file in [&packed[0], &packed[2]] {
        (4..file.len()).for_each(|cut| assert!(error(&file[..cut], None).contains("truncated"), "cut at {cut}"));
    }
}

#[test]
fn names_are_text() {
    let cases = [
        ("007 7\n7 NA\n", "7>NA 007>7"),
        (
            "http://a.org/#x http://b.org/?q=1,2\nhttp://b.org/?q=1,2 http://a.org/#x\nc http://a.org/#x\nd c\n",
            "c>http://a.org/#x d>c http://a.org/#x>http://b.org/?q=1,2 http://b.org/?q=1,2>http://a.org/#x",
        ),
        ("New York,Los Angeles\nLos Angeles,Boston\n", "Los Angeles>Boston New York>Los Angeles"),
        ("\"Lee, A\",\"say \"\"hi\"\"\"\n\"two\nlines\",\"Lee, A\"\n", "Lee, A>say \"hi\" two\nlines>Lee, A"),
        ("Lee, A;Kim, B\nKim, B;Lee, A\n", "Kim, B>Lee, A Lee, A>Kim, B"),
        (
            "18446744073709551617 4000000000\n5 18446744073709551616\n",
            "5>18446744073709551616 18446744073709551617>4000000000",
        ),
        ("source,target\n\"a\tb\",c\nd,\"a\tb\"\n", "a\tb>c d>a\tb"),
        ("source,target\n\"a;b\",c\nd,\"a;b\"\n", "a;b>c d>a;b"),
        ("#rust #go\n#go #zig\n", "#go>#zig #rust>#go"),
        ("#comment here\nann #rust\n#rust bo\nbo ann\n", "#rust>bo ann>#rust bo>ann"),
        ("5\" disk\t\"open\nx\t5\" disk\n", "5\" disk>\"open x>5\" disk"),
    ];
    for (file, expected) in cases {
        assert_eq!(edges(&read(file, None).graph), expected);
    }
}

#[test]
fn the_first_row_is_judged_by_the_evidence() {
    let (file, groups) = ("who,whom\nann,bo\nbo,cy\n", "ann,f\nbo,m\ncy,f\n");
    assert_eq!(edges(&read(file, Some(groups)).graph), "ann>bo bo>cy");
    assert_eq!(edges(&read(file, Some("who,f\nwhom,m\nann,f\nbo,m\ncy,f\n")).graph), "ann>bo bo>cy who>whom");
    assert_eq!(edges(&read("ann,bo\nbo,cy\n", None).graph), "ann>bo bo>cy");
    assert_eq!(edges(&read("who,whom,when\nann,bo,1\nbo,cy,2\n", None).graph), "ann>bo bo>cy");
    assert!(is_noted(&read(file, None), "if it is a header, give --header"));
    let forced = |header, file: &str| {
        edges(&Layout::new().header(Some(header)).load_bytes(file.as_bytes(), None).unwrap().graph)
    };
    assert_eq!(
        (forced(true, "0,1\n5,6\n"), forced(false, "source,target\n5,6\n")),
        ("5>6".into(), "5>6 source>target".into())
    );
    for groups in [
        "person,kind\nann,f\nbo,m\n",
        "ann,f\nbo,m\n",
        "2\nann f\nbo m\n",
        "gender,id\nf,ann\nm,bo\n",
        "All of us,\nid,sex\nann,f\nbo,m\n",
    ] {
        assert_eq!(labels(&read("ann bo\nbo ann\n", Some(groups))), "ann:f bo:m", "{groups:?}");
    }
}

#[test]
fn labels_are_cleaned_and_never_split_in_silence() {
    let ring = "1 2\n2 3\n3 4\n4 5\n5 1\n";
    let network = read(ring, Some("1, a \n2,NA\n3,null\n4,\n6,a\n6,a\n"));
    assert_eq!(labels(&network), "1:a 2:(unlabelled) 3:(unlabelled) 4:(unlabelled) 5:(unlabelled) 6:a");
    let network = read(ring, Some("1 1\n2 1.0\n3 F\n4 f\n5 2.0\n"));
    assert_eq!(labels(&network), "1:1 2:1 3:F 4:f 5:2.0");
    assert!(is_noted(&network, r#""1" and "1.0""#) && is_noted(&network, r#""F" and "f" differ only in case"#));
    assert_eq!(
        error(ring, Some("1 a\n2 b\n\n1 b\n")),
        r#"groups, line 4: node "1" has the label "b" here, but "a" on line 1"#
    );

    let layout = Layout::new().group_columns(["Sex".into(), "3".into()]);
    let network = layout.load_bytes(b"1 2\n2 3\n", Some(b"id,sex,region\n1,f,north\n2,m,\n3,m,south\n")).unwrap();
    assert_eq!(labels(&network), "1:f/north 2:(unlabelled) 3:m/south");
}

#[test]
fn a_wide_table_with_stray_quotes_keeps_its_columns() {
    let row =
        |(node, label)| format!("{node}\t\"open\tsay \"hi\" 5\"\t{label}{}\n", "\t\"free, text; # null".repeat(55));
    let profiles = gzip([(1, "0"), (2, "null"), (3, "1")].map(row).concat().as_bytes());
    let network =
        Layout::new().group_columns(["4".into()]).load_bytes(&gzip(b"1\t2\n3\t1\n"), Some(&profiles)).unwrap();
    assert_eq!(labels(&network), "1:0 2:(unlabelled) 3:1");
}

#[test]
fn likely_mistakes_are_noted() {
    assert!(is_noted(&read("1 2 5\n2 1 7\n", None), "unweighted"));
    assert!(is_noted(&read("1 2\n1 3\n2 3\n", None), "probably an undirected list"));
    assert!(is_noted(&read("1 2\n2 3\n3 1\n", Some("0 a\n1 b\n2 a\n")), "off by one"));
    assert!(is_noted(&read("1 2\n2 1.0\n", None), "two nodes"));
    for groups in ["zoe\u{308} a\n7 a\n8 b\n", "zoë a\n007 a\n8 b\n"] {
        assert!(is_noted(&read("zoë 7\n7 8\n8 zoë\n", Some(groups)), "spelt differently"));
    }
    assert!(is_noted(&read("1 2\n2 3\n3 4\n4 5\n5 6\nTotal 5\n", None), r#"but for "Total""#));
    assert_eq!(read("1 2\n2 3\n3 1\n", Some("1 a\n2 b\n3 a\n")).notes, [""; 0]);
}

#[test]
fn faults_name_the_cause_and_the_line() {
    let cases = [
        ("1 2\n2 3\n4\n3 1\n", "line 3: the row has a source, \"4\", but no target"),
        ("a,b\nb,c\n,a\n", "line 3: the row has no source"),
        ("a b\nb c\nNew York a\nc a\n", "line 3: the row has 3 columns"),
        ("a,b\nb,c\n\"c,a\nb,a\n", "line 3: a quote is opened and never closed"),
        ("a b\nb c\0\n", "line 2: the row holds a NUL byte"),
        ("", "holds no edges"),
        ("source,target\n", "holds no edges"),
        ("{\"nodes\": [], \"links\": []}", "holds no edges"),
        (
            "graph [\n node [ id 1 ]\n edge [ source 1 target 2 ]\n]",
            "line 3: the edge names node \"2\", which is not declared",
        ),
        ("graph [\n node [ id 1 ]\n node [ id 1 ]\n]", "line 3: node \"1\" is declared twice"),
        ("graph [\n node [ id 1 ]\n", "truncated"),
        ("<graphml>\n<graph>\n<node id='a'/>\n", "truncated"),
        ("<graphml>\n<graph>\n<edge source='a'/>\n</graph></graphml>", "line 3: <edge> has no target"),
        ("<?xml version='1.0'?><!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", "entities"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: \"3\" is not a vertex number from 1 to 2"),
        ("*Vertices 4000000000\n", "the limit"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", "declares 2 entries but holds 1"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 3\n",
            "line 3: an index is not a whole number from 1 to 2",
        ),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0\n", "not square"),
        ("%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n", "the limit"),
        ("%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 9000000000\n1 2\n", "truncated"),
    ];
    for (file, expected) in cases {
        assert!(error(file, None).contains(expected), "{file:?}: {}", error(file, None));
    }
    assert!(error("1 2\n2 3\n", Some("7 a\n8 b\n9 a\n")).contains("only 0 of its 3 nodes occur in the edges"));
    assert!(error("1 0\n2 1\n3 0\n", Some("1 2\n1 3\n2 3\n3 1\n2 1\n")).contains("swapped"));
    assert!(error("1 2\n", Some("node,group\n")).contains("no rows"));
    assert!(error("1 2\n", Some("id,age,town\n1,5,x\n")).contains("--group-column"));
}

#[test]
fn limits_end_hostile_files() {
    assert!(error("x".repeat(17 << 20), None).contains("longer than the limit"));
    assert!(error(format!("graph [ {}", "a [ ".repeat(9999)), None).contains("nested deeper"));
    assert!(error(format!("<graphml>{}", "<a>".repeat(9999)), None).contains("nested deeper"));
    assert!(error(zstd::encode_all("1 2\n".repeat(10 << 20).as_bytes(), 1).unwrap(), None).contains("expands to over"));
}

#[test]
fn graph_formats_state_direction_names_and_labels() {
    let files = [
        "Creator \"x\"\ngraph [ directed 1\n node [ id 0 label \"a &amp; b\" kind \"f\" graphics [ x 1 ] ] # note\n node [ id 1 label \"c\" kind \"m\" ]\n node [ id 2 label \"d\" kind \"f\" ]\n edge [ source 0 target 1 ] ]",
        "<graphml><key id='k' for='node' attr.name='kind'><default>f</default></key><graph edgedefault='directed'><edge source='a &amp; b' target='c'/><node id='a &amp; b'/><node id='c'><data key='k'>&#109;</data></node><node id='d'/></graph></graphml>",
        "<gexf><graph defaultedgetype='directed'><attributes class='node'><attribute id='0' title='kind'><default>f</default></attribute></attributes><nodes><node id='a &amp; b'/><node id='d'/><node id='c'><attvalues><attvalue for='0' value='m'/></attvalues></node></nodes><edges><edge source='a &amp; b' target='c'/></edges></graph></gexf>",
        "*Network x\n*Vertices 3\n1 \"a & b\" 0.1 0.2 ellipse kind f\n2 c kind m\n3 d kind f\n*Arcslist\n1 2\n",
    ];
    for file in files {
        let network = Layout::new().group_columns(["kind".into()]).load_bytes(file.as_bytes(), None).unwrap();
        assert_eq!((edges(&network.graph), labels(&network)), ("a & b>c".into(), "a & b:f c:m d:f".into()), "{file}");
        assert_eq!(network.graph.direction(), Direction::Directed);
    }
    assert_eq!(labels(&read(files[0], Some("0 x\n1 y\n2 x\n"))), "0:x 1:y 2:x");
    let undirected = [
        "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 2 target 1 ] ]",
        "%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 1\n2 1 1.0\n",
        "*Vertices 3\n*Edges\n1 2\n",
    ];
    for file in undirected {
        let graph = read(file, None).graph;
        assert_eq!(
            (edges(&graph).as_str(), graph.node_count(), graph.direction()),
            ("1>2 2>1", 3, Direction::Undirected),
            "{file}"
        );
    }
    assert_eq!(edges(&read("*Vertices 3\n*Arcs\n1 3\n*Edges\n1 2\n", None).graph), "1>2 1>3 2>1");
}

#[test]
fn files_of_many_blocks_read_like_their_rows() {
    let mut random = fastrand::Rng::with_seed(2);
    for (delimiter, end) in [(",", "\n"), (";", "\r\n"), ("\t", "\n"), (" ", "\r\n")] {
        let spans_lines = !delimiter.trim().is_empty();
        let mut name = || match random.usize(..4) {
            0 if spans_lines => format!("a\n\"b\"{delimiter}\n{}", random.u8(..)),
            1 => format!("n{}", random.u16(..)),
            _ => (random.u64(..) >> random.u32(24..60)).to_string(),
        };
        let rows: Vec<(String, String)> = (0..60_000).map(|_| (name(), name())).collect();
        let cell = |name: &String| {
            if name.contains('\n') { format!("\"{}\"", name.replace('"', "\"\"")) } else { name.clone() }
        };
        let text: String = rows.iter().map(|(u, v)| format!("{}{delimiter}{}{end}", cell(u), cell(v))).collect();
        let file = format!("source{delimiter}target{end}{text}");
        assert!(
            edges(&read(&file, None).graph) == edges(&Graph::from_edges(rows, Direction::Directed).unwrap()),
            "{delimiter:?}"
        );
        let line = file.lines().count() + 1;
        assert!(error(format!("{file}lonely{end}{text}alone{end}"), None).starts_with(&format!("edges, line {line}:")));
    }
}
