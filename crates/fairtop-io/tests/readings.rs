//! Tables that could be read in several ways are read in the one that agrees with all the evidence, or refused.

use std::fs;
use std::io::{Cursor, Write};

use fairtop::{Direction, Graph, NoteCode};
use fairtop_io::{Layout, Network};

const PAIRS: [[u32; 2]; 12] =
    [[3, 1], [4, 1], [2, 5], [5, 1], [6, 2], [1, 2], [6, 1], [4, 2], [2, 3], [5, 6], [3, 5], [1, 4]];

fn edges(graph: &Graph) -> String {
    let weight = |weight: f64| if graph.is_weighted() { format!(":{weight}") } else { String::new() };
    let arcs = graph.nodes().flat_map(|u| graph.weighted_successors(u).map(move |(v, w)| (u, v, w)));
    let arcs = arcs.filter(|(u, v, _)| graph.direction() == Direction::Directed || u < v);
    Vec::from_iter(arcs.map(|(u, v, w)| format!("{}>{}{}", graph.name(u), graph.name(v), weight(w)))).join(" ")
}

fn load(layout: &Layout, file: impl AsRef<[u8]>, groups: Option<&str>) -> Result<Network, String> {
    layout.load_bytes(file.as_ref(), groups.map(str::as_bytes)).map_err(|error| error.to_string())
}

/// The edges, or the error.
fn outcome(layout: &Layout, file: impl AsRef<[u8]>) -> String {
    load(layout, file, None).map_or_else(|error| error, |network| edges(&network.graph))
}

/// A row for each of the [`PAIRS`], in which `S` and `T` stand for the ends and `R` for the row's number.
fn table(header: &str, row: &str) -> String {
    let filled = |(at, [source, target]): (usize, &[u32; 2])| {
        row.replace('S', &source.to_string()).replace('T', &target.to_string()).replace('R', &format!("{:02}", at + 1))
            + "\n"
    };
    format!("{header}\n{}", String::from_iter(PAIRS.iter().enumerate().map(filled)))
}

fn codes(network: &Network) -> Vec<NoteCode> {
    network.remarks.iter().map(|note| note.code()).collect()
}

#[test]
fn the_ends_are_found_among_keys_times_and_counts() {
    let files = [
        ("cited_paper_id,citing_paper_id", "T,S"),
        ("ToUser;FromUser", "T;S"),
        ("message_id,sender_id,recipient_id,sent_at", "90R,S,T,2024-05-10"),
        ("message_id,user_id,friend_id", "90R,S,T"),
        (":START_ID(Person),since:int,:END_ID(Person),:TYPE", "S,20R,T,KNOWS"),
        ("n_calls,callee,caller", "1R,T,S"),
        ("to_town,from_town,to_id,from_id", "x,x,T,S"),
        ("subject,predicate,object", "S,likes,T"),
        ("head,relation,tail", "S,likes,T"),
        ("Nr;Nach;Von", "R;T;S"),
        ("V1,V2,V3", "S,T,1R"),
        ("user_a,user_b,source", "S,T,web"),
        ("# target,source", "T,S"),
        ("#target source weight", "T S 2"),
        ("Link,,Measures\ntarget,source,date", "T,S,2024-05-01"),
        ("", "90R S T"),
        ("", "S::T::5::9783007R"),
        ("", "[S, T]"),
        ("", r#"{"to": {"id": T}, "from": {"id": S}, "note": "a\nb"}"#),
    ];
    let expected = outcome(&Layout::new(), table("", "S T"));
    for (header, row) in files {
        assert_eq!(outcome(&Layout::new(), table(header, row)), expected, "{header} {row}");
    }
    let followers = load(&Layout::new(), table("user,follower", "S,T"), None).unwrap();
    assert!(followers.notes[0].contains("give --source-column follower --target-column user"));
    let contacts = load(&Layout::new(), table("", "312R0\t150S\t150T"), None).unwrap();
    assert_eq!((edges(&contacts.graph).replace("150", ""), codes(&contacts)[0]), (expected, NoteCode::ColumnsGuessed));
}

#[test]
fn two_modes_and_weights_keep_the_first_two_columns() {
    for row in ["S 70T 3", "uS iT 4", "S 70T 4 9783007R", "uS,iT,web", "S T 1R"] {
        let network = load(&Layout::new().two_mode(true), table("", row), None).unwrap();
        assert_eq!(network.account[0], "edges: column 1 -> column 2", "{row}");
    }
}

#[test]
fn several_readings_are_shown_with_their_options() {
    let files = [
        (
            "paper,cited_by",
            "T,S",
            "--source-column cited_by --target-column paper, or --source-column paper --target-column cited_by",
        ),
        ("mentee,mentor", "pT,pS", "--source-column 2 --target-column 1, or"),
        ("retweeted_user,user", "pT,pS", "--source-column user --target-column retweeted_user, or"),
        ("Year,Title,Journal,Authors", "2020,tR,Nature,pS and pT", "--members Authors"),
        ("paper,author1,author2,author3", "tR,pS,pT,", "--members author1,author2,author3"),
        ("team,name", "tS,pT", "--members name --by team"),
        ("", "pS pp pT", "--source-column 1 --target-column 3, or --source-column 1 --target-column 2"),
        ("Author 1,Author 2,Author 3", "pS,pT,x", "--members \"Author 1,Author 2,Author 3\""),
        ("", "pS,pT,pS", "--members 1,2,3"),
        ("title,authors", "tR,pS; pT", "--members authors"),
        ("id,cites", "pS,pT|pS", "holds lists, such as \"p1|p3\""),
        ("source,target", "pS,\"['pT']\"", "holds lists"),
        ("paper_id,author", "wS,pT", "--members author --by paper_id"),
        ("member,chess,choir", "mR,1,0", "matrix whose rows and columns are different kinds of node; give --two-mode"),
        ("SUID,interaction,name", "2R,pp,gS (pp) gT", "Cytoscape"),
        ("_id,_labels,_start,_end", "R,:Person,,", "Neo4j"),
        ("", "(S, T)", "tuples"),
        ("", "S>T", "it has one column"),
    ];
    for (header, row, expected) in files {
        let found = outcome(&Layout::new(), table(header, row));
        assert!(found.contains(expected), "{header} {row}: {found}");
    }
}

#[test]
fn names_that_only_look_like_lists_are_names() {
    for row in ["auth0|S,auth0|T", "\"Lee, S\",\"Lee, T\"", "[S] [T]", "a::S a::T", "fe80::S,fe80::T", "{S},{T}"] {
        assert_eq!(
            load(&Layout::new(), table(if row.contains('|') { "from,to" } else { "" }, row), None)
                .unwrap()
                .graph
                .node_count(),
            6,
            "{row}"
        );
    }
}

#[test]
fn the_group_file_tells_which_columns_are_the_ends() {
    let file = table("from_mail,to_mail,from_phone,to_phone", "mS,mT,xT,xS");
    assert!(outcome(&Layout::new(), &file).contains("several ways"));
    let groups = String::from_iter((1..=6).map(|node| format!("m{node},{}\n", node % 2)));
    assert_eq!(load(&Layout::new(), &file, Some(&groups)).unwrap().account[0], r#"edges: "from_mail" -> "to_mail""#);
    let authors = table("author,paper", "mS,wT");
    assert!(load(&Layout::new(), &authors, Some(&groups)).unwrap_err().contains("--members author --by paper"));
    assert_eq!(load(&Layout::new(), &authors, Some(&groups.replace('m', "w"))).unwrap().graph.edge_count(), 12);
    for (header, of_groups) in [("customer,product", "product,brand"), ("kunde,ware", "ware,marke")] {
        let network = load(&Layout::new(), table(header, "uS,mT"), Some(&format!("{of_groups}\n{groups}"))).unwrap();
        assert_eq!(network.graph.node_count(), 12, "{header}");
    }
}

#[test]
fn a_missing_end_is_no_node() {
    for word in ["\\N", "NULL", "NA", "nan", "None"] {
        let file = table("from,to", "pS,pT") + &format!("p1,{word}\np2,{word}\n");
        assert!(outcome(&Layout::new(), &file).contains(&format!("{word} usually means a missing value")), "{word}");
        assert_eq!(
            load(&Layout::new(), &file, Some(&format!("p1,a\np2,b\n{word},a\n"))).unwrap().graph.node_count(),
            7
        );
        assert!(load(&Layout::new().format("edges".parse().ok()), &file, None).is_ok());
    }
    assert!(codes(&load(&Layout::new(), "DE,NA\nZA,NA\nZA,DE\n", None).unwrap()).contains(&NoteCode::MissingEnds));
}

#[test]
fn a_list_with_each_pair_once_is_noted_and_a_random_one_is_not() {
    let is_doubted = |file: &str| codes(&load(&Layout::new(), file, None).unwrap()).contains(&NoteCode::ProbablyMutual);
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let nodes = random.u32(60..2000);
        let mut pairs: Vec<[u32; 2]> = (0..6 * nodes).map(|_| [random.u32(..nodes), random.u32(..nodes)]).collect();
        let rows = |pairs: &[[u32; 2]]| String::from_iter(pairs.iter().map(|[u, v]| format!("{u} {v}\n")));
        assert!(!is_doubted(&rows(&pairs)), "seed {seed}");
        let mut seen = std::collections::HashSet::new();
        pairs.retain(|&[u, v]| seen.insert([u.min(v), u.max(v)]));
        assert!(is_doubted(&rows(&pairs)) && !is_doubted(&format!("citing cited\n{}", rows(&pairs))), "seed {seed}");
    }
    assert!(is_doubted("Author,Co-author\nEve,Bob\nAnn,Bob\nBob,Cat\n"));
    assert!(!is_doubted("user,friend\nEve,Bob\nBob,Eve\n"));
}

#[test]
fn members_in_every_layout() {
    let layouts = [
        ("title,authors\nOne,Ann; Bo; Cy\nTwo,Bo|Ann|Ann\nThree,Di\n", "authors", None),
        ("authors\nAnn; Bo; Cy\nBo; Ann; et al.\nDi\n", "authors", None),
        ("Ann;Bo;Cy\nBo;Ann\nDi\n", "1", None),
        ("n,team\n1,\"['Ann', 'Bo', 'Cy']\"\n2,\"[Bo, Ann]\"\n3,['Di']\n4,[]\n", "team", None),
        ("{\"team\": [\"Ann\", \"Bo\", \"Cy\"]}\n{\"team\": [\"Bo\", \"Ann\"]}\n{\"team\": [\"Di\"]}\n", "team", None),
        ("Author 1,Author 2,Author 3\nAnn,Bo,Cy\nBo,NA,Ann\nDi,,\n", "1,2,3", None),
        ("paper,author\n1,Ann\n2,Bo\n1,Bo\n3,Di\n1,Cy\n2,Ann\n", "author", Some("paper")),
    ];
    for (file, members, by) in layouts {
        let layout = Layout::new().members(members.split(',').map(Into::into), by.map(Into::into)).count_repeats(true);
        let network = load(&layout, file, None).unwrap();
        let found = (edges(&network.graph), network.graph.node_count(), network.graph.summed_both_ways());
        assert_eq!(found, ("Ann>Bo:2 Ann>Cy:1 Bo>Cy:1".into(), 4, false), "{file}");
        let network = load(&layout.max_members(Some(2)), file, None).unwrap();
        assert_eq!((edges(&network.graph), network.graph.node_count()), ("Ann>Bo:1".into(), 3), "{file}");
        assert!(codes(&network).contains(&NoteCode::RowsDropped));
    }
    let layout = Layout::new().members(["who".into()], None);
    let dated =
        layout.clone().weight_column(Some("w".into())).time_column(Some("year".into())).span(None, "2019".parse().ok());
    assert_eq!(outcome(&dated, "who,w,year\nAnn; Bo,0.5,2018\nAnn; Cy,2,2020\n"), "Ann>Bo:0.5");
    let crowd = format!("title,who\nBig,{}\n", Vec::from_iter((0..1001).map(|at| format!("p{at}"))).join(";"));
    assert!(outcome(&layout, &crowd).contains("line 2: the row that starts with \"p0\" has 1001 members"));
    assert!(outcome(&layout, "title,who\nOne,\"Ann, Bo\"\n").contains("no two members share a row"));
    assert!(outcome(&layout.two_mode(true), &crowd).contains("--members cannot be used with --two-mode"));
}

#[test]
fn json_as_libraries_write_it() {
    let files = [
        r#"{ "directed": true, "nodes": [{"id": "a", "kind": "f"}, {"id": "b", "kind": "m"}], "edges": [{"source": "a", "target": "b", "w": 1.25}]}"#,
        r#"{"nodes": [{"name": "a", "kind": "f"}, {"name": "b", "kind": "m"}], "links": [{"source": 0, "target": 1, "w": 1.25}]}"#,
        r#"{"elements": {"nodes": [{"data": {"id": "a", "kind": "f"}}, {"data": {"id": "b", "kind": "m"}}], "edges": [{"data": {"source": "a", "target": "b", "w": 1.25}}]}}"#,
        r#"{"graph": {"nodes": {"a": {"metadata": {"kind": "f"}}, "b": {"metadata": {"kind": "m"}}}, "edges": [{"source": "a", "target": "b", "w": 1.25}]}}"#,
    ];
    let weighted = Layout::new().weight_column(Some("w".into()));
    for file in files {
        let network = load(&weighted.clone().group_columns(["kind".into()]), file, None).unwrap();
        assert_eq!((edges(&network.graph).as_str(), network.groups.unwrap().count()), ("a>b:1.25", 2), "{file}");
    }
    let records =
        "[\n{\"from\": 18446744073709551617, \"to\": 2.0, \"w\": 1.200},\n{\"from\": 2, \"to\": 3, \"w\": 950}\n]";
    assert_eq!(outcome(&weighted, records), "2>3:950 18446744073709551617>2:1.2");
    assert_eq!(load(&Layout::new(), "a b\n", Some(r#"{"a": "f", "b": "m"}"#)).unwrap().groups.unwrap().count(), 2);
    let faults = [
        ("[\n[1, 2],\n\n[3, null]]", "line 4: the row has a source, \"3\", but no target"),
        ("[1, 2]\n[2, 3]\n[3,", "line 3: the JSON is damaged or truncated"),
        (
            "{\"nodes\": [\"a\"],\n\"links\": [\n{\"source\": \"a\", \"target\": \"z\"}]}",
            "line 3: the link names node \"z\"",
        ),
        ("{\"a\": {\"b\": 1}}", "this JSON is not read"),
        ("// exported\n[{\"source\": 1, \"target\": 2}]", "JSON with comments"),
        ("# exported\n[\n{\n\"source\": 1, \"target\": 2}]", "JSON with comments"),
    ];
    for (file, expected) in faults {
        assert!(outcome(&Layout::new(), file).contains(expected), "{file}: {}", outcome(&Layout::new(), file));
    }
}

#[test]
fn a_zip_of_one_file_is_that_file() {
    let zipped = |names: &[&str]| {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for name in names {
            archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
            archive.write_all(b"from,to\na,b\n").unwrap();
        }
        outcome(&Layout::new(), archive.finish().unwrap().into_inner())
    };
    assert_eq!(zipped(&["__MACOSX/._e.csv", "export/e.csv"]), "a>b");
    assert!(zipped(&["e.csv", "g.csv"]).contains("2 files") && zipped(&["data.npy"]).contains("load_npz"));
    assert!(outcome(&Layout::new(), b"\x93NUMPY\x01\x00v\x00{'descr'").contains("numpy.load"));
    assert!(outcome(&Layout::new(), b"MATLAB 5.0 MAT-file Platform: posix").contains("loadmat"));
}

#[test]
fn matrices_have_zeros_signs_and_two_modes() {
    let matrix = |banner: &str, body: &str| format!("%%MatrixMarket matrix coordinate {banner}\n{body}");
    let (plain, weighted) = (Layout::new(), Layout::new().weight_column(Some("weight".into())));
    assert_eq!(outcome(&plain, matrix("real general", "3 3 3\n2 1 0\n3 1 0.0\n1 2 5\n")), "1>2");
    let complex = matrix("complex general", "3 3 2\n2 1 0 4\n3 1 0 0\n");
    assert_eq!((outcome(&plain, &complex).as_str(), outcome(&weighted, &complex).contains("complex")), ("2>1", true));
    assert!(outcome(&weighted, matrix("real skew-symmetric", "2 2 1\n2 1 4\n")).contains("negative"));
    assert!(load(&plain, matrix("real general", "2 2 1\n2 1 -4\n"), None).unwrap().notes.concat().contains("negative"));
    let two_modes = Layout::new().two_mode(true);
    let files = [
        matrix("pattern general", "4 3 4\n1 1\n2 1\n3 2\n4 1\n"),
        "member,1,2,3\na,1,0,0\nb,1,,0\nc,0,1,0\nd,1,0,0\n".into(),
        "graph [ node [ id 1 bipartite 1 ] node [ id 2 bipartite 1 ] node [ id 3 bipartite 1 ] node [ id 4 bipartite 0 ]
            node [ id 5 bipartite 0 ] node [ id 6 bipartite 0 ] edge [ source 1 target 4 ] edge [ source 5 target 1 ]
            edge [ source 1 target 6 ] edge [ source 2 target 6 ] ]".into(),
    ];
    for file in files {
        let graph = load(&two_modes, &file, None).unwrap().graph;
        let degrees = graph.nodes().filter(|&node| !graph.is_source(node)).map(|node| graph.predecessors(node).len());
        assert_eq!(Vec::from_iter(degrees), [3, 1, 0], "{file}");
    }
}

#[test]
fn a_folder_is_one_table_with_its_partition_columns() {
    let of_folder = |layout: &Layout, files: &[(&str, &str)]| {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        layout.load(folder.path(), None).map_or_else(|error| error.to_string(), |network| edges(&network.graph))
    };
    let plain = Layout::new();
    assert_eq!(of_folder(&plain, &[("data_0.csv", "from,to\na,b"), ("data_1.csv", "from,to\nb,c\n")]), "a>b b>c");
    assert!(
        of_folder(&plain, &[("data_0.csv", "from,to\na,b"), ("data_1.csv", "to,from\nb,c\n")])
            .contains("not those of the other parts")
    );
    assert!(of_folder(&plain, &[("edges.csv", "a,b\n"), ("nodes.csv", "a,f\n")]).contains("name one file"));
    let recent = Layout::new().time_column(Some("at".into())).span("2020".parse().ok(), None);
    for header in ["from,to,note\n", ""] {
        let [old, new] =
            ["1,2,x\n2,1,y\n", "2,3,5\" disk\r\n3,4,\"two\nlines\"\n\n4,2,z"].map(|rows| format!("{header}{rows}"));
        let parts = [("at=2019-05-01 10%3A00/part-0", old.as_str()), ("at=2021-01-01/part-0", &new)];
        assert_eq!(of_folder(&recent, &parts), "2>3 3>4 4>2");
    }
    for (record, format) in
        [("_delta_log/0.json", "Delta"), ("metadata/1.metadata.json", "Iceberg"), (".hoodie/a", "Hudi")]
    {
        assert!(of_folder(&plain, &[("part-0", "a,b\n"), (record, "{}")]).contains(format));
    }
}

#[test]
fn groups_come_from_yed_and_from_a_pajek_partition() {
    let node = |id, label| {
        format!(
            "<node id='{id}'><data key='d'><y:ShapeNode><y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
        )
    };
    let yed = format!(
        "<graphml><graph edgedefault='directed'>{}{}<edge source='n0' target='n1'/></graph></graphml>",
        node("n0", "ash"),
        node("n1", "elm")
    );
    assert_eq!(edges(&load(&Layout::new(), yed, Some("ash,a\nelm,b\n")).unwrap().graph), "ash>elm");
    let groups =
        load(&Layout::new(), "*Vertices 3\n*Arcs\n1 2\n3 2\n", Some("*Vertices 3\n1\n2\n1\n")).unwrap().groups.unwrap();
    assert_eq!(Vec::from_iter(groups.ids().map(|group| groups.size(group))), [2, 1]);
}
