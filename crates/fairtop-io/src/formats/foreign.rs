//! Formats that are not read, told by name so that none is taken for a table.

use crate::table::json::starts_json;

/// The lines that are neither blank nor comments.
pub(super) fn content_lines(head: &str) -> impl Iterator<Item = &str> + Clone {
    head.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['%', '#']))
}

/// Why a file that starts with these `bytes`, or as text this `head`, cannot be read.
pub(super) fn refusal(bytes: &[u8], head: &str) -> Option<String> {
    binary_refusal(bytes).map(str::to_owned).or_else(|| {
        text_format(head)
            .map(|name| format!("it looks like {name}, which is not read; export an edge list, GraphML or GML"))
    })
}

fn binary_refusal(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "it is an old or encrypted Office file; save it as xlsx or CSV",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [0xfd, b'7', b'z', ..] | [b'7', b'z', 0xbc, ..] => {
            "only gzip, zstd and zip are unpacked; unpack it first, or pipe it in as -"
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => "it is compressed too many times over; unpack it first",
        _ if head.starts_with(b"ARROW1\0") || head.starts_with(b"ORC\n") || head.starts_with(b"Obj\x01") => {
            "it is an Arrow, ORC or Avro file, which is not read; save it as Parquet"
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
            "it is an .npy file of NumPy, which is not read; in Python, give fairtop numpy.load(path)"
        }
        _ if head.starts_with(b"MATLAB ")
            && head
                .get(7..)
                .is_some_and(|rest| memchr::memmem::find(&rest[..rest.len().min(16)], b"MAT-file").is_some()) =>
        {
            "it is a .mat file of MATLAB, which is not read; in Python, give fairtop the matrix in scipy.io.loadmat(path)"
        }
        [b'P', b'K', 3, 4, ..] => "it is an archive within an archive; unpack it first",
        _ if head.get(257..262) == Some(b"ustar") && head.contains(&0) => "it is a tar archive; unpack it first",
        _ if head.iter().take(4096).filter(|&&byte| byte == 0).count() > 4 => {
            "it is binary data, in no format that can be read"
        }
        _ => return None,
    })
}

fn text_format(head: &str) -> Option<&'static str> {
    let is_c_comment = |line: &&str| {
        line.starts_with("//") || line.starts_with("/*") || line.starts_with("* ") || line.ends_with("*/")
    };
    let mut lines = content_lines(head).skip_while(is_c_comment);
    let after_comments = lines.clone().take(3).collect::<Vec<_>>().join("\n");
    let opening = lines.next()?.to_lowercase();
    let words: Vec<&str> =
        opening.split(|c: char| c.is_whitespace() || c == '{').filter(|word| !word.is_empty()).collect();
    let opens_block = opening.contains('{') || lines.next() == Some("{");
    let is_problem_line = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        matches!(words[..], ["p", kind, nodes, edges] if kind.parse::<u64>().is_err() && [nodes, edges].iter().all(|count| count.parse::<u64>().is_ok()))
    };
    let after_dimacs_comments = content_lines(head).find(|line| *line != "c" && !line.starts_with("c "));
    // A lone `#` between a list of nodes and one of edges.
    let is_trivial_graph = || {
        let nodes = head.lines().map(str::trim).take_while(|line| *line != "#");
        let is_numbered = nodes
            .clone()
            .zip(1..)
            .all(|(line, number): (_, usize)| line.split(' ').next() == Some(&number.to_string()));
        is_numbered && (2..head.lines().count()).contains(&nodes.count())
    };
    let is_python_row = |line: &str| {
        let line = line.trim_end_matches(',');
        let inside = [("(", ")"), ("['", "]"), ("[(", ")]")]
            .iter()
            .find_map(|(open, close)| line.strip_prefix(open)?.strip_suffix(close));
        inside.is_some_and(|inside| inside.contains(',') && (line.starts_with("[(") || !inside.contains(['(', '['])))
    };
    match words[..] {
        _ if after_comments.contains('{') && starts_json(&after_comments) && !starts_json(head) => {
            Some("JSON with comments")
        }
        _ if content_lines(head).take(8).all(is_python_row) => {
            Some("Python's tuples or lists, a row to each pair of brackets")
        }
        ["digraph" | "graph", ..] | ["strict", "digraph" | "graph", ..] if opens_block => Some("Graphviz DOT"),
        _ if after_dimacs_comments.is_some_and(is_problem_line) => Some("DIMACS"),
        ["dl"] => Some("UCINET DL"),
        ["dl", size, ..] if size.starts_with("n=") || (size == "n" && opening.contains('=')) => Some("UCINET DL"),
        ["leda.graph"] => Some("LEDA"),
        ["(tlp", ..] => Some("Tulip"),
        ["*node", "data" | "properties"] | ["*tie", "data"] => Some("Netdraw VNA"),
        _ if opening.starts_with("nodedef>") => Some("GUESS GDF"),
        _ if opening.starts_with(">>graph6<<") || opening.starts_with(">>sparse6<<") => Some("graph6"),
        _ if is_trivial_graph() => Some("Trivial Graph Format"),
        _ => None,
    }
}
