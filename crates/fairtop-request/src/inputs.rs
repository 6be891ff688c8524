//! What a job works on, and whom it reports to.

use std::collections::HashMap;
use std::time::Instant;

use fairtop::{Direction, Graph, Groups, Message, Monitor, NodeId, Note, NoteCode, Param, message};
use fairtop_io::{Failure, LatestTimes, Links, NodeTexts, Proposals};

/// The command or Python, as a job sees it.
pub trait FrontEnd: Sync {
    /// Takes the progress, and may interrupt.
    fn monitor(&self) -> &Monitor;

    /// An option, as the user would write it.
    fn spell(&self, param: Param) -> String;

    /// Tells the user of a guess or a doubt, at once.
    fn warn(&self, note: &str);

    /// Like [`warn`](Self::warn), for a front end that passes the note's code on.
    fn note(&self, note: &Note) {
        self.warn(&note.text);
    }

    /// From here on an interrupt leaves a result that is worth having.
    fn begin_search(&self) {}
}

/// A list that is in memory, in place of its option's file.
#[derive(Debug, Clone)]
pub enum List {
    /// For `eligible`, `exclude` and the like.
    Nodes(Vec<NodeId>),
    /// For `candidates`, `removable` and `forbid`.
    Links(Links),
    /// For `edits` and `keep`.
    Proposals(Proposals),
}

/// What is known of a larger network, of which the graph is only a part.
#[doc(hidden)]
#[derive(Debug, Clone, Default)]
pub struct Excerpt {
    /// The size of each group in the whole.
    pub population: HashMap<String, usize>,
    /// The weight of each node's links that leave the part.
    pub outside_weights: Option<Vec<f64>>,
    /// The out-weights from which the whole took its default alpha: those of the part's nodes, then the largest other.
    pub alpha_weights: Option<Vec<f64>>,
    /// The scores that the part's nodes have in the whole. Without them, the part is solved by itself.
    pub before: Option<Vec<f64>>,
    /// The same once the edits to verify are made.
    pub after: Option<Vec<f64>>,
    /// The size of each list in the whole, and of the base scores, by their keywords.
    pub list_sizes: HashMap<String, usize>,
}

/// The time of reading, and notes without a code. Both go into every result.
#[derive(Debug, Clone, Default)]
pub struct Log {
    /// They come before [`Inputs::notes`], with the code [`NoteCode::Other`].
    pub notes: Vec<String>,
    /// How long reading took.
    pub seconds: f64,
}

impl Log {
    /// Keeps notes for the result without their codes, and tells the user of them.
    #[deprecated = "use `Inputs::warn`, which keeps the codes"]
    pub fn warn<'m>(&mut self, front: &dyn FrontEnd, remarks: impl IntoIterator<Item = &'m Message>) {
        self.notes.extend(remarks.into_iter().map(|remark| tell(front, remark).text));
    }
}

fn tell(front: &dyn FrontEnd, remark: &Message) -> Note {
    let note = Note::spelt(remark, |param| front.spell(param));
    front.note(&note);
    note
}

/// A network that has been read.
#[derive(Debug)]
pub struct Inputs<'a> {
    /// The graph.
    pub graph: &'a Graph,
    /// Its groups, which all tasks but ranking need.
    pub groups: Option<&'a Groups>,
    /// The file that they came from, for a message.
    pub groups_file: Option<String>,
    /// The base scores, if not all are 1.
    pub base: Option<&'a [f64]>,
    /// The control and the names, if those are asked for.
    pub texts: Option<&'a NodeTexts>,
    /// The scores to audit in place of a rule's, in node order. Not a number stands for no score.
    pub scores: Option<&'a [f64]>,
    /// When each node has its latest row, which `active_since` needs.
    pub latest_times: Option<&'a LatestTimes>,
    /// The lists that are in memory.
    pub lists: Vec<(Param, List)>,
    /// Only where the graph is a part of a larger one.
    #[doc(hidden)]
    pub excerpt: Option<Excerpt>,
    /// How long reading it took.
    pub log: Log,
    /// What was read, and what was guessed. They go into every result.
    pub notes: Vec<Note>,
}

impl<'a> Inputs<'a> {
    /// A graph and its groups alone.
    pub fn new(graph: &'a Graph, groups: Option<&'a Groups>) -> Self {
        Self {
            graph,
            groups,
            groups_file: None,
            base: None,
            texts: None,
            scores: None,
            latest_times: None,
            lists: Vec::new(),
            excerpt: None,
            log: Log::default(),
            notes: Vec::new(),
        }
    }

    /// Keeps notes for the result, and tells the user of them.
    pub fn warn<'m>(&mut self, front: &dyn FrontEnd, remarks: impl IntoIterator<Item = &'m Message>) {
        self.notes.extend(remarks.into_iter().map(|remark| tell(front, remark)));
    }

    /// Runs a reader, and keeps its notes and its time.
    pub(crate) fn read<T>(
        &mut self,
        front: &dyn FrontEnd,
        read: impl FnOnce(&mut Vec<Message>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let start = Instant::now();
        let mut remarks = Vec::new();
        let result = read(&mut remarks);
        self.warn(front, &remarks);
        self.log.seconds += start.elapsed().as_secs_f64();
        result
    }

    pub(crate) fn take_list(&mut self, param: Param) -> Option<List> {
        let at = self.lists.iter().position(|(given, _)| *given == param)?;
        Some(self.lists.swap_remove(at).1)
    }
}

/// The note that says what was read: the `columns` of each table, the direction, and what was dropped.
/// With it comes a warning, where weights of both directions were added up.
pub fn account_of_graph(graph: &Graph, columns: &[String]) -> (String, Option<Message>) {
    let mut parts = columns.to_vec();
    if graph.edge_count() + graph.self_loops() == 0 {
        return (format!("read {}", parts.join("; ")), None);
    }
    parts.push(
        match graph.direction() {
            Direction::Undirected => "undirected",
            Direction::Symmetrized => "symmetrized",
            _ => "directed",
        }
        .into(),
    );
    if graph.is_two_mode() {
        parts.push("two-mode".into());
    }
    let repeats = if graph.is_weighted() { "repeats added up" } else { "repeats dropped" };
    for (what, count) in [("self-loops dropped", graph.self_loops()), (repeats, graph.duplicates())] {
        if count > 0 {
            parts.push(format!("{what}: {count}"));
        }
    }
    let warning =
        message!(NoteCode::Weights, "some pairs are listed in both directions, and their weights are added up");
    (format!("read {}", parts.join("; ")), graph.summed_both_ways().then_some(warning))
}

/// A warning for each kind of row that the graph does not hold as it was given.
pub fn dropped_rows(graph: &Graph) -> Vec<Message> {
    let mut warnings = Vec::new();
    let loops = graph.self_loops();
    if loops > 0 {
        warnings.push(message!(
            NoteCode::RowsDropped,
            "self-loops are dropped ({loops}); to count them, set ",
            Param::SelfLoops,
            " to keep"
        ));
    }
    let repeats = graph.duplicates();
    if repeats > 0 && !graph.is_weighted() {
        let ways = if graph.direction() == Direction::Directed { "" } else { ", in either direction," };
        warnings.push(message!(
            NoteCode::RowsDropped,
            "rows that repeat an edge{ways} are dropped ({repeats}); to let parallel edges add up, give ",
            Param::CountRepeats
        ));
    }
    warnings
}

/// The [note on isolated nodes](shift_by_isolated) for the eligible nodes of a graph.
pub(crate) fn note_on_isolated(graph: &Graph, groups: &Groups) -> Option<Message> {
    let mut counts: Vec<(&str, usize, usize)> = groups.ids().map(|id| (groups.name(id), groups.size(id), 0)).collect();
    for node in graph.nodes().filter(|&node| graph.is_isolated(node) && groups.is_eligible(node)) {
        counts[groups.of(node).index()].2 += 1;
    }
    shift_by_isolated(&counts)
}

/// A note, if the nodes in no edge move some group's share by a percentage point or more. Each of the `groups` is a
/// name, its number of nodes, and how many of those are in no edge.
#[doc(hidden)]
pub fn shift_by_isolated(groups: &[(&str, usize, usize)]) -> Option<Message> {
    let (nodes, isolated) = groups.iter().fold((0, 0), |sums, group| (sums.0 + group.1, sums.1 + group.2));
    if isolated == nodes {
        return None;
    }
    let percent = |part: usize, whole: usize| 100.0 * part as f64 / whole as f64;
    let shares =
        groups.iter().map(|&(name, size, own)| (name, percent(size, nodes), percent(size - own, nodes - isolated)));
    // The group that gains most wins a tie with one that loses as much.
    let shift =
        |&(_, with, without): &(&str, f64, f64)| (with - without).abs() + if with > without { 1e-9 } else { 0.0 };
    let (name, with, without) =
        shares.max_by(|a, b| shift(a).total_cmp(&shift(b))).filter(|most| shift(most) >= 1.0)?;
    let count = if isolated == 1 { "1 node is".into() } else { format!("{isolated} nodes are") };
    Some(message!(
        NoteCode::Isolated,
        "{count} in no edge: group {name:?} is {with:.0}% of all nodes, and {without:.0}% of those with edges; to leave them out, see ",
        Param::Eligible
    ))
}
