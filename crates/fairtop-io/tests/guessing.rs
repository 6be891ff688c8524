//! A true table of edges, among other columns and under any headings, gives the true graph or an error.

use std::collections::BTreeSet;

use fairtop::Direction;
use fairtop_io::Layout;
use fastrand::Rng;

/// Headings that say which end is which, so that their columns may stand in any order.
const DIRECTED: &[&str] = &[
    "source target",
    "from_user to_user",
    "citing_paper_id cited_paper_id",
    "sender_id recipient_id",
    "src_ip dst_ip",
    "follower_id followed_id",
    "origin_airport destination_airport",
    "start_station_id end_station_id",
    "endorser endorsed",
    "payer_account payee_account",
    "caller receiver",
];
/// Headings that leave the direction to the order of the columns.
const UNDIRECTED: &[&str] =
    &["user_a user_b", "node_1 node_2", "user_id friend_id", "who whom", "kunde partner", "account peer", "p q"];

#[derive(Clone, Copy, Debug)]
enum Extra {
    SerialKey,
    RandomKey,
    Date,
    Epoch,
    Year,
    Count,
    Real,
    Category,
    Prose,
}

impl Extra {
    const ALL: [Self; 9] = [
        Self::SerialKey,
        Self::RandomKey,
        Self::Date,
        Self::Epoch,
        Self::Year,
        Self::Count,
        Self::Real,
        Self::Category,
        Self::Prose,
    ];

    /// The last of each is in no list of known headings.
    fn headings(self) -> &'static [&'static str] {
        match self {
            Self::SerialKey => &["id", "message_id", "row_number", "lfd"],
            Self::RandomKey => &["uuid", "transaction_id", "hash"],
            Self::Date => &["date", "sent_at", "datum"],
            Self::Epoch => &["timestamp", "created_utc", "zeit"],
            Self::Year => &["year", "since", "jahr"],
            Self::Count => &["count", "n_messages", "anzahl"],
            Self::Real => &["weight", "similarity", "anteil"],
            Self::Category => &["type", "channel", "art"],
            Self::Prose => &["comment", "text", "notiz"],
        }
    }

    fn values(self, rows: usize, random: &mut Rng) -> Vec<String> {
        let first_key = [0, 1, 9001][random.usize(..3)];
        let words = ["thanks", "for", "the", "long", "and", "kind", "note", "about", "our", "plan"];
        let value = |row: usize| match self {
            Self::SerialKey => (first_key + row).to_string(),
            Self::RandomKey => format!("{:08x}-{:04x}", random.u32(..), random.u16(..)),
            Self::Date => format!("2024-{:02}-{:02}", random.u8(1..=12), random.u8(1..=28)),
            Self::Epoch => (1_700_000_000 + 20 * row).to_string(),
            Self::Year => random.u32(1995..2025).to_string(),
            Self::Count => (1 + random.u32(..9) * random.u32(..2)).to_string(),
            Self::Real => format!("{:.4}", random.f64()),
            Self::Category => ["web", "app", "mail"][random.usize(..3)].to_owned(),
            Self::Prose => Vec::from_iter((0..random.usize(3..15)).map(|_| words[random.usize(..10)])).join(" "),
        };
        (0..rows).map(value).collect()
    }
}

fn styled(heading: &str, style: usize) -> String {
    let capitalised = heading.split('_').map(|word| word[..1].to_uppercase() + &word[1..]);
    match style {
        0 => heading.to_owned(),
        1 => heading.to_uppercase(),
        2 => capitalised.collect(),
        _ => Vec::from_iter(capitalised).join(" "),
    }
}

struct Drawn {
    table: String,
    groups: Option<String>,
    edges: BTreeSet<[String; 2]>,
    has_header: bool,
}

fn draw(random: &mut Rng) -> Drawn {
    let (nodes, rows) = ([30, 300, 100_000][random.usize(..3)], [40, 150, 400][random.usize(..3)]);
    let spelling = random.usize(..5);
    let name = |node: usize| match spelling {
        0 => (1 + node).to_string(),
        1 => (500_000 + 7 * node).to_string(),
        2 => format!("u{node}"),
        3 => format!("{}@example.org", ["ana", "bo", "cy"][node % 3].to_owned() + &node.to_string()),
        _ => format!("{:016x}", (node as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)),
    };
    let skew = random.i32(1..=2);
    let mut pairs: Vec<[usize; 2]> =
        (0..rows).map(|_| [random.usize(..nodes), (nodes as f64 * random.f64().powi(skew)) as usize]).collect();
    pairs.retain(|[source, target]| source != target);
    if random.bool() {
        pairs.sort_unstable();
    }
    let (has_header, is_directed) = (random.usize(..4) > 0, random.bool());
    let choices = if is_directed { DIRECTED } else { UNDIRECTED };
    let ends = choices[random.usize(..choices.len())].split(' ').enumerate();
    let mut columns: Vec<(&str, Vec<String>)> =
        ends.map(|(end, heading)| (heading, pairs.iter().map(|pair| name(pair[end])).collect())).collect();
    if has_header && is_directed && random.bool() {
        columns.reverse();
    }
    let mut extras = Extra::ALL;
    random.shuffle(&mut extras);
    for extra in &extras[..random.usize(..=4)] {
        let column = (extra.headings()[random.usize(..extra.headings().len())], extra.values(pairs.len(), random));
        columns.insert(random.usize(..=columns.len()), column);
    }
    let (style, delimiter) = (random.usize(..4), [",", "\t", ";"][random.usize(..3)]);
    let header = has_header.then(|| Vec::from_iter(columns.iter().map(|(heading, _)| styled(heading, style))));
    let body = (0..pairs.len()).map(|row| Vec::from_iter(columns.iter().map(|(_, values)| values[row].clone())));
    let linked: BTreeSet<usize> = pairs.iter().flatten().copied().collect();
    let labels = linked.iter().map(|&node| format!("{},{}\n", name(node), ["a", "b"][node % 2]));
    Drawn {
        table: header.into_iter().chain(body).map(|row| row.join(delimiter) + "\n").collect(),
        groups: random.bool().then(|| format!("node,group\n{}", String::from_iter(labels))),
        edges: pairs.iter().map(|pair| pair.map(name)).collect(),
        has_header,
    }
}

/// `FAIRTOP_TABLES=20000 cargo test -p fairtop-io --test guessing -- --nocapture` prints the shares for more tables.
#[test]
fn a_table_gives_the_true_graph_or_an_error_and_mostly_the_graph() {
    let tables = std::env::var("FAIRTOP_TABLES").map_or(600, |count| count.parse().unwrap());
    // Without a header and with one: how many tables there were, and how many were read.
    let mut counts = [[0_u32; 2]; 2];
    let mut misread = Vec::new();
    for seed in 0..tables {
        let drawn = draw(&mut Rng::with_seed(seed));
        let layout = Layout::new().direction(Some(Direction::Directed));
        let result = layout.load_bytes(drawn.table.as_bytes(), drawn.groups.as_deref().map(str::as_bytes));
        counts[usize::from(drawn.has_header)][0] += 1;
        let start = Vec::from_iter(drawn.table.lines().take(4)).join("\n");
        let network = match result {
            Ok(network) => network,
            Err(error) if ["--source-column", "--format edges"].iter().any(|way| error.to_string().contains(way)) => {
                continue;
            }
            Err(error) => {
                misread.push(format!("seed {seed} has no way out: {error}\n{start}"));
                continue;
            }
        };
        let graph = &network.graph;
        let arcs =
            graph.nodes().flat_map(|source| graph.successors(source).iter().map(move |&target| [source, target]));
        if BTreeSet::from_iter(arcs.map(|arc| arc.map(|node| graph.name(node).into_owned()))) != drawn.edges {
            misread.push(format!("seed {seed} is misread as {}\n{start}", network.account[0]));
        }
        counts[usize::from(drawn.has_header)][1] += 1;
    }
    let [bare, headed] = counts.map(|[all, read]| f64::from(read) / f64::from(all));
    println!("read without a question: {headed:.3} of the tables with a header, and {bare:.3} of those without");
    assert!(misread.is_empty(), "{} tables:\n{}", misread.len(), misread[..misread.len().min(25)].join("\n\n"));
    assert!(headed > 0.9 && bare > 0.7);
}
