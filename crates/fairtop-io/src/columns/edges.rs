//! The columns of a table of edges: its [ends](super::ends), its weight, its time and its direction.

use fairtop::{Message, Param, message};

use super::vocabulary::{DIRECTIONS, are_two_kinds, sole};
use super::{Evidence, Kind, Role};
use crate::checks::Hints;
use crate::failure::Result;
use crate::spelling::{is_missing, quoted};
use crate::{Format, Layout};

/// The columns of a table of edges, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct EdgeColumns {
    /// The source, then the target.
    pub ends: [usize; 2],
    /// The weight, if one was asked for.
    pub weight: Option<usize>,
    /// When the row happened, if that was asked for.
    pub time: Option<usize>,
    /// A column that says of each row whether it is directed, as Gephi's `Type` does.
    pub direction: Option<usize>,
}

/// Whether a value of a direction column says that its row counts both ways.
fn states_mutual(value: &str) -> Option<bool> {
    let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(value));
    if is_any(&["undirected", "mutual", "false"]) { Some(true) } else { is_any(&["directed", "true"]).then_some(false) }
}

/// Whether a row counts both ways, by its value in the [direction column](EdgeColumns::direction).
pub fn counts_both_ways(direction: &str) -> Result<bool, Message> {
    let fault = || format!("the direction {} is neither directed nor undirected", quoted(direction)).into();
    states_mutual(direction).ok_or_else(fault)
}

impl Evidence {
    /// Chooses the columns of a table of edges.
    pub fn edge_columns(&mut self, layout: &Layout) -> Result<EdgeColumns> {
        let mut find = |column: &Option<_>, param| self.find_any(column.as_ref(), param);
        let asked = [find(&layout.source, Param::SourceColumn)?, find(&layout.target, Param::TargetColumn)?];
        let weight = find(&layout.weight, Param::WeightColumn)?;
        let time = find(&layout.time, Param::TimeColumn)?;
        let is_unasked = asked == [None; 2];
        self.refuse_exports()?;
        if is_unasked && layout.format.is_none() {
            self.refuse_joined_ends()?;
            self.refuse_member_lists()?;
        }
        let ends = self.choose_ends(asked, [weight, time])?;
        if layout.format != Some(Format::Edges) {
            self.refuse_lists(ends)?;
            if is_unasked && !layout.two_mode {
                self.refuse_memberships(ends)?;
            }
        }
        if ends[0] == ends[1] {
            return Err(self.fault(message!(
                Param::SourceColumn,
                " and ",
                Param::TargetColumn,
                " are the same column"
            )));
        }
        for (column, param) in [(weight, Param::WeightColumn), (time, Param::TimeColumn)] {
            if column.is_some_and(|column| ends.contains(&column)) {
                return Err(self.fault(message!(param, " is the column of an end; ", self.listing())));
            }
        }
        self.check_flat(ends.into_iter().chain(weight).chain(time))?;
        weight.map_or(Ok(()), |weight| self.check_whole(weight))?;
        let states_direction = |&at: &usize| {
            let is_worded = self.kind(at) != Kind::Boolean || self.is_headed(at, &["directed"]);
            // A value that is blank or unknown is refused with its row.
            let is_stated =
                self.values(at).any(|value| states_mutual(value).is_some() && !value.eq_ignore_ascii_case("mutual"))
                    || (!self.sample.is_empty() && self.values(at).all(|value| states_mutual(value).is_some()));
            !ends.contains(&at) && self.is_headed(at, DIRECTIONS) && is_worded && is_stated
        };
        let direction = (0..self.width).find(states_direction);
        let shows_header =
            self.is_index(0) || direction.is_some() || self.has_default_header() || self.has_word_above_numbers(&ends);
        if self.header.is_none() && shows_header {
            self.header = Some(true);
        }
        if self.header.is_none()
            && let Some(first) = time.and_then(|at| self.headings().nth(at))
        {
            // A first row with a time is an edge. So is one whose time is missing or misspelt, which is then refused.
            self.header = Some(!is_missing(first) && !first.contains(|c: char| c.is_ascii_digit()));
        }
        Ok(EdgeColumns { ends, weight, time, direction })
    }

    /// Whether the headings of the `ends` name two kinds of node, as `user_id` and `item_id` do.
    pub fn suggests_two_modes(&self, ends: [usize; 2]) -> bool {
        match ends.map(|at| self.headings().nth(at)) {
            [Some(source), Some(target)] => are_two_kinds(source, target),
            _ => false,
        }
    }

    /// What the headings suggest about the graph whose `ends` are in these columns.
    pub fn hints(&self, ends: [usize; 2]) -> Hints {
        let mutual = ends.into_iter().find(|&at| self.heading(at).is_mutual_relation());
        Hints {
            two_modes: self.suggests_two_modes(ends),
            mutual_heading: mutual.map(|at| self.describe(at)),
            one_way: ends.into_iter().any(|at| self.heading(at).is_one_way_relation()),
        }
    }

    /// The sampled values that could be nodes, where it may take the group file to tell which columns are the ends.
    /// Those that it has go to [`set_known_nodes`](Self::set_known_nodes).
    pub fn doubtful_names(&self, layout: &Layout) -> Vec<&str> {
        let is_narrow = self.width <= 2 && self.memberships([0, 1]).is_none();
        if is_narrow || layout.names_ends() || self.usual_pair().is_some() {
            return Vec::new();
        }
        let columns = (0..self.width).filter(|&at| matches!(self.kind(at), Kind::Integer | Kind::Text));
        columns.flat_map(|at| self.distinct(at)).collect()
    }

    /// The column that holds the weights, where they are asked for without a name.
    pub fn own_weights(&self, ends: [usize; 2]) -> Option<usize> {
        let is_time = |at: usize| self.heading(at).is_time() || self.is_epoch(at);
        let only = sole((0..self.width).filter(|at| !ends.contains(at) && !self.is_index(*at)));
        self.usual(Role::Weight).or(only.filter(|&at| self.header != Some(true) || !is_time(at)))
    }
}
