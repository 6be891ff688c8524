//! Which columns hold a node, its label, and what else the group file says of it.

use fairtop::{Param, message};

use super::vocabulary::{GROUPS, INDEXES, is_heading};
use super::{Evidence, Kind, ListKind, Role, Unused};
use crate::Layout;
use crate::failure::Result;

/// In fewer sampled rows than this, every label may well differ.
const FEWEST_WITNESSES: usize = 3;

/// The columns of a table of groups, from 0.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupColumns {
    /// The node.
    pub node: usize,
    /// The parts of its label.
    pub labels: Vec<usize>,
    /// Its base score, if one was asked for.
    pub base: Option<usize>,
    /// Its control and what people call it, if those were asked for.
    pub texts: [Option<usize>; 2],
}

impl Evidence {
    /// Chooses the columns of a table of groups.
    pub fn group_columns(&mut self, layout: &Layout) -> Result<GroupColumns> {
        if self.width < 2 {
            return Err(self.fault(format!("it needs two columns, a node and its label, but {}", self.listing())));
        }
        let mut labels = Vec::new();
        for column in &layout.groups {
            labels.extend(self.find_any(Some(column), Param::GroupColumn)?);
        }
        let base = layout.base.as_ref().map(|column| self.find(column, Param::BaseColumn)).transpose()?;
        let [control, name] = layout.text_columns().map(|(column, param)| self.find_any(column, param));
        let texts = [control?, name?];
        let is_taken = |at: usize| Some(at) == base || texts.contains(&Some(at));
        let node = match self.find_any(layout.node.as_ref(), Param::NodeColumn)? {
            Some(column) => column,
            None => self
                .node_among(&(0..self.width).filter(|at| !labels.contains(at) && !is_taken(*at)).collect::<Vec<_>>()),
        };
        if labels.is_empty() {
            let others: Vec<usize> =
                (0..self.width).filter(|&at| at != node && !is_taken(at) && !self.is_index(at)).collect();
            // Base scores may come without any labels.
            if !others.is_empty() || base.is_none() {
                labels.push(self.label_among(&others)?);
            }
        }
        if labels.contains(&node) {
            return Err(self.fault(message!(Param::NodeColumn, " and ", Param::GroupColumn, " are the same column")));
        }
        self.check_flat(labels.iter().copied().chain(base).chain(texts.into_iter().flatten()).chain([node]))?;
        base.map_or(Ok(()), |base| self.check_whole(base))?;
        let has_word_above_base = base.is_some() && self.has_word_above_numbers(&[&labels[..], &[node]].concat());
        if self.is_index(0) || self.has_default_header() || has_word_above_base {
            self.header.get_or_insert(true);
        }
        Ok(GroupColumns { node, labels, base, texts })
    }

    /// The chosen columns, in words.
    pub fn account_of_groups(&self, columns: &GroupColumns) -> String {
        let labels: Vec<String> = columns.labels.iter().map(|&at| self.describe(at)).collect();
        let labels = if labels.is_empty() { String::new() } else { format!(", labels from {}", labels.join(" and ")) };
        let base = columns.base.map_or(String::new(), |at| format!(", base scores from {}", self.describe(at)));
        let texts = ["the control", "names"].into_iter().zip(columns.texts);
        let texts: String =
            texts.filter_map(|(what, at)| Some(format!(", {what} from {}", self.describe(at?)))).collect();
        format!("nodes from {}{labels}{base}{texts}", self.describe(columns.node))
    }

    /// The column of a list of nodes.
    pub fn node_column(&mut self, layout: &Layout) -> usize {
        let asked =
            layout.node.as_ref().filter(|column| self.has(column)).and_then(|column| column.among(self.headings()));
        let usual = if self.width > 1 { self.usual(Role::Node) } else { None };
        if let Some(column) = asked.or(usual) {
            self.header = Some(true);
            if column > 0 && self.is_headed(0, INDEXES) {
                self.index.get_or_insert(0);
            }
            return column;
        }
        let is_numbered = self.width == 2 && self.headings().next() == Some("") && self.is_numeric(0);
        let column = usize::from(is_numbered || self.is_index(0) && self.is_numeric(0));
        if column > 0 || self.headings().eq(["0"]) && !self.sample.is_empty() && self.kind(0) == Kind::Text {
            self.header = Some(true);
        }
        if is_numbered {
            self.index = Some(0);
        }
        column
    }

    /// Refuses a list of nodes whose sample has a column of yes and no. [`pass_over`](Self::pass_over) judges all rows.
    pub fn refuse_mask(&self, node_column: usize) -> Result<()> {
        for at in (0..self.width).filter(|&at| at != node_column && !self.is_index(at)) {
            let mut seen = Unused::default();
            for value in self.values(at) {
                seen.see(value, self.is_headed_as_labels(at));
            }
            self.clone().pass_over(ListKind::Nodes, at, &seen)?;
        }
        Ok(())
    }

    /// The likeliest of the `free` columns to name the nodes.
    fn node_among(&self, free: &[usize]) -> usize {
        let has_header = self.header == Some(true) || self.headings().filter(|heading| is_heading(heading)).count() > 1;
        let index = free.iter().copied().find(|&at| self.is_index(at));
        let columns: Vec<usize> = free.iter().copied().filter(|&at| Some(at) != index).collect();
        let usual = self.usual(Role::Node).filter(|&at| free.contains(&at) && (has_header || self.is_numeric(at)));

        // An index that has a name was set on purpose, and outranks a column like `name`.
        let has_name =
            |at: usize| self.index == Some(at) && !self.is_headed(at, INDEXES) && self.headings().nth(at) != Some("");
        if let Some(index) = index.filter(|&at| has_name(at))
            && usual.is_none_or(|at| self.kind(at) == Kind::Text)
        {
            return index;
        }
        if let Some(column) = usual.or(index.filter(|&at| self.kind(at) == Kind::Text)) {
            return column;
        }
        let can_name = |at: usize| matches!(self.kind(at), Kind::Integer | Kind::Text) && !self.is_headed(at, GROUPS);
        if let Some(&first) = columns.first()
            && index.is_none()
            && (can_name(first) || !has_header)
        {
            return first;
        }
        // Row numbers name the nodes only where no column could.
        let leaves_a_label = columns.len() > 1 || free.len() < self.width;
        let is_varied = |at: usize| 2 * self.distinct(at).len() > self.sample.len();
        let naming = || columns.iter().copied().filter(|&at| leaves_a_label && can_name(at));
        let best = naming().find(|&at| self.is_unique(at)).or_else(|| naming().find(|&at| is_varied(at)));
        best.or(index).or(columns.first().copied()).unwrap_or(0)
    }

    fn label_among(&self, others: &[usize]) -> Result<usize> {
        if let [only] = others {
            return Ok(*only);
        }
        // A column with another value for every node is a name, whatever it is called.
        let is_name = |at: usize| self.sample.len() >= FEWEST_WITNESSES && self.is_unique(at);
        let usual: Vec<usize> =
            GROUPS.iter().filter_map(|name| self.headed(name)).filter(|at| others.contains(at)).collect();
        let repeating: Vec<usize> = usual.iter().copied().filter(|&at| !is_name(at)).collect();
        let named: Vec<usize> = others
            .iter()
            .copied()
            .filter(|&at| self.headings().nth(at).is_none_or(|heading| !heading.is_empty()))
            .collect();
        match (self.headed("group").filter(|at| others.contains(at)), &repeating[..], &named[..]) {
            (Some(column), _, _) | (_, &[column], _) | (_, _, &[column]) => Ok(column),
            _ => Err(self.fault(message!(
                format!("it has {} columns; choose the label's with ", self.width),
                Param::GroupColumn,
                ", or quote names that hold the delimiter; ",
                self.listing()
            ))),
        }
    }
}
