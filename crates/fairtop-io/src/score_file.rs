//! A table of nodes and their scores in some other ranking.

use std::path::Path;

use fairtop::{Graph, Message, NoteCode, Param, counted, memory, message};

use crate::Layout;
use crate::columns::vocabulary::{PLACES, SCORES};
use crate::columns::{Evidence, Kind, NumberColumn, Numeral, Quantity, Role};
use crate::failure::{Failure, Result};
use crate::formats::{self, Input, Origin};
use crate::spelling::{is_missing, is_number, quoted};
use crate::stamp::unchanged;
use crate::table::{Cell, Shape, Visitor};

/// The rows of a table of scores.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ScoreTable {
    /// The nodes, in the order of the rows.
    pub nodes: Vec<String>,
    /// Their scores. A missing one is not a number.
    pub scores: Vec<f64>,
    /// The file and its columns that were read, in words.
    pub account: String,
    file: String,
    lines: Vec<usize>,
}

impl ScoreTable {
    /// The scores in node order, for [`Scores::given`](fairtop::Scores::given).
    pub fn by_node(&self, graph: &Graph) -> Result<Vec<f64>> {
        let mut by_node = memory::filled(f64::NAN, graph.node_count());
        for ((name, &score), &line) in self.nodes.iter().zip(&self.scores).zip(&self.lines) {
            let fault = |cause: String| Failure::at(&self.file, line, format!("node {} {cause}", quoted(name)));
            let own = &mut by_node[graph.find(name).ok_or_else(|| fault("is not in the graph".into()))?.index()];
            if !own.is_nan() && !score.is_nan() && *own != score {
                return Err(fault(format!("has the score {score} here, but {own} before")));
            }
            *own = own.max(score);
        }
        Ok(by_node)
    }

    /// The note for so many eligible nodes that have no score, if there are any.
    pub fn note_on_missing(count: usize) -> Option<Message> {
        let cause =
            format!("{} without a score rank last, and count in their groups' shares; see ", counted(count, "node"));
        (count > 0).then(|| message!(NoteCode::ScoresMissing, cause, Param::Eligible))
    }
}

impl Evidence {
    /// The columns of the node and of its score, in a table of scores.
    pub fn score_columns(&mut self, layout: &Layout) -> Result<[usize; 2]> {
        let asked = self.find_any(layout.score.as_ref(), Param::ScoreColumn)?;
        let is_free = |at: &usize| Some(*at) != asked && !self.is_headed(*at, PLACES) && !self.is_headed(*at, SCORES);
        let named =
            layout.node.as_ref().filter(|column| self.has(column)).and_then(|column| column.among(self.headings()));
        let free = || (0..self.width).filter(is_free).filter(|&at| self.kind(at) != Kind::Real);
        let usual = self.usual(Role::Node).filter(|at| self.width > 2 && is_free(at));
        let node = named.or(usual).or_else(|| free().find(|&at| !self.is_index(at))).or_else(|| free().next());
        let Some(node) = node else { return Err(self.fault(format!("no column names the nodes; {}", self.listing()))) };

        let holds_numbers =
            |at: usize| self.values(at).all(|value| is_missing(value) || Numeral::parse(value).is_some());
        let others = || (0..self.width).filter(|&at| at != node && !self.is_index(at) && !self.is_headed(at, PLACES));
        let mut scores: Vec<usize> = others().filter(|&at| self.is_headed(at, SCORES)).collect();
        if scores.is_empty() {
            scores = others()
                .filter(|&at| self.width == 2 || (holds_numbers(at) && self.usual(Role::Group) != Some(at)))
                .collect();
        }
        match (asked, &scores[..]) {
            (Some(score), _) | (None, &[score]) if score != node => self.check_whole(score).map(|()| [node, score]),
            (None, []) if (0..self.width).any(|at| self.is_headed(at, PLACES)) => Err(self.fault(
                "it has ranks but no scores, and the highest score comes first; give the ranks a minus sign, and head them \"score\"",
            )),
            _ => Err(self.fault(message!("choose the scores with ", Param::ScoreColumn, "; ", self.listing()))),
        }
    }
}

struct ScoreCollector {
    numbers: NumberColumn,
    rows: Vec<(usize, String, Numeral)>,
}

impl Visitor for ScoreCollector {
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        if cells[0].is_empty() {
            return Err("the row has no node".into());
        }
        memory::reserve(&mut self.rows, 1);
        self.rows.push((line, cells[0].text().into_owned(), self.numbers.read(line, cells[1])?));
        Ok(())
    }
}

impl Layout {
    /// Reads a table of nodes and scores, such as `fairtop rank` writes.
    pub fn load_scores(&self, path: &Path, notes: &mut Vec<Message>) -> Result<ScoreTable> {
        unchanged([path], || {
            let origin = Origin::of(path, &self.monitor)?;
            let file = origin.name().to_owned();
            let Input::Table(mut table, None) = formats::open(origin, Shape::Labels, self, notes)? else {
                return Err(Failure::about(&file, "it is a graph, not a table of nodes and scores"));
            };
            let columns = table.about.score_columns(self)?;
            let mut numbers = table.numbers(Quantity::Score, self);
            let collector = || ScoreCollector { numbers: numbers.clone(), rows: Vec::new() };
            let mut collectors = table.scan(&columns, collector)?;
            let mut rest = collector();
            let first = table.about.headings().nth(columns[1]).unwrap_or_default();
            let is_header =
                table.about.header.unwrap_or(Numeral::parse(first).is_none() || table.about.has_default_header());
            table.settle_first_row(is_header, &columns, &mut rest)?;
            // A line like `#rust 0.3` is no comment.
            for row in table.held.iter().filter(|row| row.fields[0].len() > 1 && is_number(&row.pick(&columns)[1])) {
                table.visit(row, &columns, &mut rest)?;
            }
            collectors.push(rest);
            collectors.iter().for_each(|collector| numbers.absorb(&collector.numbers));
            let mark = numbers.settle().map_err(|fault| Failure::of_numbers(&file, fault))?;
            let mut rows: Vec<_> = collectors.into_iter().flat_map(|collector| collector.rows).collect();
            if rows.is_empty() {
                return Err(Failure::about(&file, "it holds no scores"));
            }
            rows.sort_by_key(|row| row.0);
            notes.append(&mut table.about.notes);
            let [node, score] = columns.map(|at| table.about.describe(at));
            let account = format!("{file}: nodes from {node}, scores from {score}");
            let (lines, nodes, scores) =
                rows.into_iter().map(|(line, node, score)| (line, node, score.under(mark))).collect();
            Ok(ScoreTable { nodes, scores, account, file, lines })
        })
    }
}
