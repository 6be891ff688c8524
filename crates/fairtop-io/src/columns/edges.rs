//! Which columns hold the ends of an edge, its weight, its time and its direction.

use fairtop::{Message, NoteCode, Param, message};

use super::vocabulary::{ATTRIBUTES, DIRECTIONS, PAIRS, PLAIN_PAIRS, TIMES, are_two_kinds, is_heading, plain, sole};
use super::{Evidence, Kind, Role};
use crate::Layout;
use crate::failure::Result;
use crate::spelling::{is_missing, quoted};

/// Seconds or milliseconds since 1970 that lie between 2001 and 2065.
const EPOCH_TIMES: [std::ops::Range<f64>; 2] = [1e9..3e9, 1e12..3e12];
/// Fewer sampled rows than this say nothing about which columns belong together.
const FEWEST_WITNESSES: usize = 3;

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

fn advice() -> Message {
    message!("choose with ", Param::SourceColumn, " and ", Param::TargetColumn)
}

impl Evidence {
    /// Chooses the columns of a table of edges.
    pub fn edge_columns(&mut self, layout: &Layout) -> Result<EdgeColumns> {
        let mut find = |column: &Option<_>, param| self.find_any(column.as_ref(), param);
        let asked = [find(&layout.source, Param::SourceColumn)?, find(&layout.target, Param::TargetColumn)?];
        let weight = find(&layout.weight, Param::WeightColumn)?;
        let time = find(&layout.time, Param::TimeColumn)?;
        let ends = self.choose_ends(asked, [weight, time])?;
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

    /// The column that holds the weights, where they are asked for without a name.
    pub fn own_weights(&self, ends: [usize; 2]) -> Option<usize> {
        let is_time = |at: usize| self.is_headed(at, TIMES) || self.is_epoch(at);
        let only = sole((0..self.width).filter(|at| !ends.contains(at) && !self.is_index(*at)));
        self.usual(Role::Weight).or(only.filter(|&at| self.header != Some(true) || !is_time(at)))
    }

    fn is_attribute(&self, column: usize) -> bool {
        self.is_headed(column, ATTRIBUTES) || self.is_headed(column, TIMES)
    }

    fn is_epoch(&self, column: usize) -> bool {
        let all_within = |times: &std::ops::Range<f64>| {
            self.values(column).all(|value| value.parse().is_ok_and(|time| times.contains(&time)))
        };
        !self.sample.is_empty() && EPOCH_TIMES.iter().any(all_within)
    }

    /// The ends that were `asked` for, or the likeliest among the columns that are not `taken` for something else.
    fn choose_ends(&mut self, asked: [Option<usize>; 2], taken: [Option<usize>; 2]) -> Result<[usize; 2]> {
        let usual = self.usual_ends();
        let others: Vec<usize> = (0..self.width.max(2)).filter(|&at| !taken.contains(&Some(at))).collect();
        let mut usable: Vec<usize> = others.iter().copied().filter(|&at| !self.is_beside_ends(at)).collect();
        if usable.len() < 2 {
            usable = others.iter().copied().filter(|&at| !self.is_index(at) || others.len() <= 2).collect();
        }
        let partner = |end: usize, given: usize| {
            let usual = usual.map(|usual| usual[end]).filter(|&at| at != given);
            usual.or_else(|| usable.iter().copied().find(|&at| at != given)).unwrap_or(given)
        };
        match (asked, usual) {
            ([Some(source), Some(target)], _) => Ok([source, target]),
            ([Some(source), None], _) => Ok([source, partner(1, source)]),
            ([None, Some(target)], _) => Ok([partner(0, target), target]),
            (_, Some(usual)) => {
                if usual != [0, 1] {
                    self.header.get_or_insert(true);
                }
                Ok(usual)
            }
            (_, None) => self.ends_by_position(&usable),
        }
    }

    /// Two headings of one pair, or else the only two that name an end.
    fn usual_ends(&self) -> Option<[usize; 2]> {
        let is_real = |ends: &[usize; 2]| ends.iter().all(|&at| self.kind(at) != Kind::Real);
        let mut pairs = PAIRS.iter().filter_map(|pair| Some([self.headed(pair[0])?, self.headed(pair[1])?]));
        pairs.clone().find(is_real).or_else(|| pairs.next()).or_else(|| {
            match (&self.naming(0, PAIRS)[..], &self.naming(1, PAIRS)[..]) {
                (&[source], &[target]) => Some([source, target]),
                _ => None,
            }
        })
    }

    /// The columns whose headings name this `end` in one of the `pairs`.
    fn naming(&self, end: usize, pairs: &[[&str; 2]]) -> Vec<usize> {
        let names_it = |heading: &str| pairs.iter().any(|pair| pair[end] == plain(heading));
        self.headings().enumerate().filter(|&(_, heading)| names_it(heading)).map(|(at, _)| at).collect()
    }

    /// Whether a column of a wide table is an index, a time or an attribute.
    fn is_beside_ends(&self, column: usize) -> bool {
        let is_time = self.is_epoch(column)
            && (0..self.width).filter(|&at| !self.is_epoch(at) && self.kind(at) != Kind::Real).count() >= 2;
        let is_row_id = self.is_headed(column, &["id"]) && self.is_unique(column);
        self.width > 2
            && (self.is_index(column)
                || self.is_attribute(column)
                || !matches!(self.kind(column), Kind::Integer | Kind::Text)
                || is_time
                || is_row_id)
    }

    /// The first two `usable` columns, unless something speaks against them.
    fn ends_by_position(&mut self, usable: &[usize]) -> Result<[usize; 2]> {
        let &[source, target, ref rest @ ..] = usable else {
            return Err(self
                .fault(format!("edges need a column for the source and another for the target; {}", self.listing())));
        };
        let has_header = self.header == Some(true) || self.headings().all(is_heading);
        for (end, column) in [(0, source), (1, target)] {
            let named = self.naming(end, &PAIRS[..PLAIN_PAIRS]);
            if !named.contains(&column)
                && let Some(&other) = named.first()
            {
                let is_value = |at: usize| self.values(at).any(|value| Some(value) == self.headings().nth(other));
                if has_header || !(0..self.width).any(is_value) && !self.sample.is_empty() {
                    let listing = self.listing();
                    return Err(self.fault(message!(
                        "only one end of an edge has a usual heading, and not in its usual place; ",
                        advice(),
                        "; {listing}"
                    )));
                }
            }
        }
        if let Some(ends) = self.likelier_ends([source, target], rest) {
            let [first, second] = ends.map(|at| at + 1);
            return Err(self.fault(message!(
                "columns {first} and {second} share names, but the first two do not, as in a SIF file or a list of triples; ",
                advice()
            )));
        }
        let is_reversed = self.naming(0, PAIRS).contains(&target) || self.naming(1, PAIRS).contains(&source);
        if has_header && is_reversed || [source, target] != [0, 1] && !self.is_index(0) {
            if (0..target).any(|at| self.is_attribute(at)) || has_header {
                self.header.get_or_insert(true);
            }
            let [from, to] = [source, target].map(|at| self.describe(at));
            let skipped: Vec<String> = (0..target).filter(|&at| at != source).map(|at| self.describe(at)).collect();
            let skipped =
                if skipped.is_empty() { String::new() } else { format!(", passing over {}", skipped.join(" and ")) };
            self.note(
                NoteCode::ColumnsGuessed,
                message!("edges are read from {from} to {to}{skipped}; if that is wrong, ", advice()),
            );
        }
        Ok([source, target])
    }

    /// Two columns of words that share values, where the `chosen` ones share none.
    fn likelier_ends(&self, chosen: [usize; 2], rest: &[usize]) -> Option<[usize; 2]> {
        let shares = |[a, b]: [usize; 2]| !self.distinct(a).is_disjoint(&self.distinct(b));
        let is_relation = |at: usize| self.kind(at) == Kind::Text && 2 * self.distinct(at).len() <= self.sample.len();
        let is_counter = |at: usize| self.header == Some(true) && self.kind(at) == Kind::Integer && self.is_unique(at);
        if self.sample.len() < FEWEST_WITNESSES || shares(chosen) {
            return None;
        }
        let suspects =
            chosen.iter().zip(chosen.iter().rev()).filter(|&(&suspect, _)| is_relation(suspect) || is_counter(suspect));
        let mut pairs = suspects.flat_map(|(_, &kept)| rest.iter().map(move |&other| [kept, other]));
        pairs.find(|&pair| self.kind(pair[0]) == self.kind(pair[1]) && shares(pair))
    }
}
