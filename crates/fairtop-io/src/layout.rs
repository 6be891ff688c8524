//! What the user says about the files.

use std::path::Path;
use std::str::FromStr;

use fairtop::{Direction, Monitor, Param, SelfLoops, message};

use crate::{Column, DecimalMark, Time};

/// How the rows of a table stand for edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An edge to a row.
    Edges,
    /// A square matrix, whose entry in row `u` and column `v` is the edge `u -> v`.
    Matrix,
    /// A node to a row, followed by those that it links to.
    AdjacencyList,
}

impl FromStr for Format {
    type Err = fairtop::PlainError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim() {
            "edges" | "edge-list" | "edgelist" => Ok(Self::Edges),
            "matrix" | "adjacency-matrix" => Ok(Self::Matrix),
            "adjacency-list" | "adjlist" => Ok(Self::AdjacencyList),
            _ => {
                Err(fairtop::Fault::setting(format!("no format {text:?}; there are edges, matrix and adjacency-list"))
                    .into())
            }
        }
    }
}

/// How to read the files. The default finds everything out from their content.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    pub(crate) direction: Option<Direction>,
    pub(crate) two_mode: bool,
    pub(crate) self_loops: SelfLoops,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) header: Option<bool>,
    pub(crate) source: Option<Column>,
    pub(crate) target: Option<Column>,
    pub(crate) members: Vec<Column>,
    pub(crate) by: Option<Column>,
    pub(crate) max_members: Option<usize>,
    pub(crate) groups_beside_edges: bool,
    pub(crate) weight: Option<Column>,
    pub(crate) counts_repeats: bool,
    pub(crate) time: Option<Column>,
    pub(crate) since: Option<Time>,
    pub(crate) until: Option<Time>,
    pub(crate) keeps_latest_times: bool,
    pub(crate) node: Option<Column>,
    pub(crate) groups: Vec<Column>,
    pub(crate) base: Option<Column>,
    pub(crate) control: Option<Column>,
    pub(crate) name: Option<Column>,
    pub(crate) score: Option<Column>,
    pub(crate) absent_base: Option<f64>,
    pub(crate) format: Option<Format>,
    pub(crate) sheets: Vec<String>,
    pub(crate) nodes: Vec<String>,
    pub(crate) monitor: Monitor,
}

impl Layout {
    /// The default layout.
    pub fn new() -> Self {
        Self::default()
    }

    /// What rows and edits mean. Without it: what the file states, or else directed.
    #[must_use]
    pub fn direction(self, direction: Option<Direction>) -> Self {
        Self { direction, ..self }
    }

    /// Whether sources and targets are different kinds of node. Without it: what the file states.
    #[must_use]
    pub fn two_mode(self, two_mode: bool) -> Self {
        Self { two_mode, ..self }
    }

    /// Whether self-loops are dropped, as by default, or kept.
    #[must_use]
    pub fn self_loops(self, self_loops: SelfLoops) -> Self {
        Self { self_loops, ..self }
    }

    /// The decimal mark of every column of numbers. Without it, each column's values decide.
    #[must_use]
    pub fn decimal_mark(self, decimal_mark: Option<DecimalMark>) -> Self {
        Self { decimal_mark, ..self }
    }

    /// Whether the first row of the edge file is a header. Without it, the evidence decides.
    #[must_use]
    pub fn header(self, header: Option<bool>) -> Self {
        Self { header, ..self }
    }

    /// The columns of an edge's two ends.
    #[must_use]
    pub fn edge_columns(self, source: Option<Column>, target: Option<Column>) -> Self {
        Self { source, target, ..self }
    }

    /// Reads each row as a paper, a team or a meeting, and gives every two of its members a mutual link. One column holds
    /// a list of members, and several hold one each. With `by`, each row is one member of the gathering in that column.
    ///
    /// ```
    /// let layout = fairtop_io::Layout::new().members(["authors".into()], None);
    /// let network = layout.load_bytes(b"title,authors\nKatz,Ann; Bo; Cy\nRank,Di\n", None)?;
    /// assert_eq!((network.graph.node_count(), network.graph.edge_count()), (4, 6));
    /// # Ok::<(), fairtop_io::Failure>(())
    /// ```
    #[must_use]
    pub fn members(self, members: impl IntoIterator<Item = Column>, by: Option<Column>) -> Self {
        Self { members: members.into_iter().collect(), by, ..self }
    }

    /// Leaves out the gatherings with more members than this. Without it, one above [the limit](crate::limits::MEMBERS)
    /// is an error.
    #[must_use]
    pub fn max_members(self, max_members: Option<usize>) -> Self {
        Self { max_members, ..self }
    }

    /// Whether, without a group file, the groups are on another sheet of the workbook that holds the edges.
    #[must_use]
    pub fn groups_beside_edges(self, groups_beside_edges: bool) -> Self {
        Self { groups_beside_edges, ..self }
    }

    /// Whether the groups will be read from the same file as the `edges`, if no group file is given.
    pub fn finds_groups_in(&self, edges: &Path) -> bool {
        self.groups_beside_edges && crate::formats::has_several_sheets(edges)
    }

    /// The column or edge attribute of the weights. Repeated rows then add up.
    #[must_use]
    pub fn weight_column(self, weight: Option<Column>) -> Self {
        Self { weight, ..self }
    }

    /// Whether each row weighs 1, so that repeats add up.
    #[must_use]
    pub fn count_repeats(self, counts_repeats: bool) -> Self {
        Self { counts_repeats, ..self }
    }

    /// The column or edge attribute that says when each row happened.
    #[must_use]
    pub fn time_column(self, time: Option<Column>) -> Self {
        Self { time, ..self }
    }

    /// Reads only the rows from `since` to `until`, both included. It needs a [time column](Self::time_column).
    #[must_use]
    pub fn span(self, since: Option<Time>, until: Option<Time>) -> Self {
        Self { since, until, ..self }
    }

    /// Whether a network with a [time column](Self::time_column) gets its [`latest_times`](crate::Network::latest_times).
    #[must_use]
    pub fn latest_times(self, keeps_latest_times: bool) -> Self {
        Self { keeps_latest_times, ..self }
    }

    /// The column of the group file that names the node, or the attribute that does in a graph format.
    #[must_use]
    pub fn node_column(self, node: Option<Column>) -> Self {
        Self { node, ..self }
    }

    /// The columns or node attributes that hold the label. Several make intersectional groups.
    #[must_use]
    pub fn group_columns(self, groups: impl IntoIterator<Item = Column>) -> Self {
        Self { groups: groups.into_iter().collect(), ..self }
    }

    /// The column of the group file, or the node attribute, that holds the base scores.
    #[must_use]
    pub fn base_column(self, base: Option<Column>) -> Self {
        Self { base, ..self }
    }

    /// The column of the group file, or the node attribute, that may explain a gap, such as a cohort.
    #[must_use]
    pub fn control_column(self, control: Option<Column>) -> Self {
        Self { control, ..self }
    }

    /// The column of the group file, or the node attribute, that says what people call each node.
    #[must_use]
    pub fn name_column(self, name: Option<Column>) -> Self {
        Self { name, ..self }
    }

    /// The column of the scores in a [table of them](Self::load_scores).
    #[must_use]
    pub fn score_column(self, score: Option<Column>) -> Self {
        Self { score, ..self }
    }

    /// The columns of [`NodeTexts`](crate::NodeTexts), each with its option.
    pub(crate) fn text_columns(&self) -> [(Option<&Column>, Param); 2] {
        [(self.control.as_ref(), Param::ControlColumn), (self.name.as_ref(), Param::NameColumn)]
    }

    /// The base score of a node that is given none. Without it: 1.
    #[must_use]
    pub fn absent_base(self, base: f64) -> Self {
        Self { absent_base: Some(base), ..self }
    }

    /// How the rows of the edge file stand for edges. Without it, the evidence decides.
    #[must_use]
    pub fn format(self, format: Option<Format>) -> Self {
        Self { format, ..self }
    }

    /// The sheets to read. Of those that a workbook has, edges come from the first and nodes from the last.
    #[must_use]
    pub fn sheets(self, sheets: impl IntoIterator<Item = String>) -> Self {
        Self { sheets: sheets.into_iter().collect(), ..self }
    }

    /// Nodes that belong to the graph even if no file names them.
    #[must_use]
    pub fn nodes(self, nodes: impl IntoIterator<Item = String>) -> Self {
        Self { nodes: nodes.into_iter().collect(), ..self }
    }

    /// Reports progress to `monitor`, and stops when it is interrupted.
    #[must_use]
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Whether the user has said which columns hold the ends of an edge.
    pub(crate) fn names_ends(&self) -> bool {
        self.source.iter().chain(&self.target).any(Column::is_required)
    }

    /// Whether text that starts with this `head` has only the column of members, so that `;` and `|` are no delimiters.
    pub(crate) fn lists_members_on_lines(&self, head: &str) -> bool {
        let ([column], None, None, None) = (&self.members[..], &self.by, &self.weight, &self.time) else {
            return false;
        };
        let first = head.lines().next().unwrap_or("").trim().trim_matches('"');
        let has_two_marks = head.contains(';') && head.contains('|');
        let is_only_list = !first.contains(',') || first.contains([';', '|', '[']);
        match column.position() {
            Some(position) => position == 1 && is_only_list && !has_two_marks && !head.contains("\";"),
            None => column.among([first].into_iter()).is_some(),
        }
    }

    /// Refuses options about members that do not go with the others.
    #[doc(hidden)]
    pub fn check_members(&self) -> Result<(), fairtop::Fault> {
        let fault = |message| Err(fairtop::Fault::setting(message));
        if self.members.is_empty() && self.by.as_ref().is_some_and(Column::is_required) {
            return fault(message!(Param::By, " needs ", Param::Members));
        }
        let conflicts = [
            (self.direction == Some(Direction::Directed), Param::Directed),
            (self.two_mode, Param::TwoMode),
            (self.source.as_ref().is_some_and(Column::is_required), Param::SourceColumn),
            (self.target.as_ref().is_some_and(Column::is_required), Param::TargetColumn),
            (self.format.is_some(), Param::Format),
        ];
        match conflicts.into_iter().find(|&(is_given, _)| is_given && self.members.iter().any(Column::is_required)) {
            Some((_, param)) => fault(message!(Param::Members, " cannot be used with ", param)),
            None => Ok(()),
        }
    }

    /// Refuses a span that has no times to go by.
    #[doc(hidden)]
    pub fn check_span(&self) -> Result<(), fairtop::Fault> {
        match [(&self.since, Param::Since), (&self.until, Param::Until)].into_iter().find(|bound| bound.0.is_some()) {
            Some((_, param)) if self.time.is_none() => {
                Err(fairtop::Fault::setting(message!(param, " needs a ", Param::TimeColumn)))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.weight.is_some() || self.counts_repeats
    }

    /// The layout for a list of links: only the columns that are named, and that the list has.
    pub fn for_list(&self, evidence: &crate::Evidence) -> Self {
        let present = |column: &Option<Column>| column.clone().filter(|column| evidence.has(column));
        Self {
            source: present(&self.source),
            target: present(&self.target),
            format: Some(Format::Edges),
            ..Self::default()
        }
    }
}
