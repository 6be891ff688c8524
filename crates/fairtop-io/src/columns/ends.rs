//! Which two columns hold the ends of an edge, and which way it points.
//!
//! A *reading* is a source column and a target column. Readings are proposed by headings that pair up, and [by values](proposals)
//! that hold the same kind of id. Those that some evidence contradicts are dropped. If one is left, the table is read
//! so. Otherwise the error shows each reading with the options that choose it.

use fairtop::{Message, NoteCode, Param, message};

use super::heading::{End, Heading, Pairing};
use super::profile::{ALIKE, Profile};
use super::proposals::{self, Candidate};
use super::vocabulary::{ATTRIBUTES, INDEXES, PAIRS, TIMES, is_heading, plain};
use super::{Evidence, Kind};
use crate::failure::{Failure, Result};

/// Seconds or milliseconds since 1970 that lie between 2001 and 2065.
const EPOCH_TIMES: [std::ops::Range<f64>; 2] = [1e9..3e9, 1e12..3e12];
/// Columns past this many are not proposed as ends by their values.
const MOST_CANDIDATES: usize = 64;
/// An error shows at most this many readings.
const MOST_SHOWN: usize = 4;

/// The source column, then the target column.
type Reading = [usize; 2];

fn advice() -> Message {
    message!("choose with ", Param::SourceColumn, " and ", Param::TargetColumn)
}

impl Evidence {
    /// The ends that were `asked` for, or the one reading among the columns that are not `taken` for something else.
    pub(super) fn choose_ends(&mut self, asked: [Option<usize>; 2], taken: [Option<usize>; 2]) -> Result<Reading> {
        let usable = self.usable_columns(taken);
        let partner = |end: usize, given: usize| {
            let mut proposed = self.usual_pair().into_iter().chain(self.paired_headings(&self.candidates(&usable)));
            let by_heading = proposed.find(|reading| reading[end] != given).map(|reading| reading[end]);
            by_heading.or_else(|| self.partner_by_values(given, &usable)).unwrap_or(given)
        };
        match asked {
            [Some(source), Some(target)] => return Ok([source, target]),
            [Some(source), None] => return Ok([source, partner(1, source)]),
            [None, Some(target)] => return Ok([partner(0, target), target]),
            [None, None] => {}
        }
        let candidates = self.candidates(&usable);
        self.refuse_series(&candidates)?;
        if let Some(usual) = self.usual_pair() {
            if usual != [0, 1] {
                self.header.get_or_insert(true);
            }
            return Ok(usual);
        }
        let by_headings = self.paired_headings(&candidates);
        let reading = self.only_reading(&candidates, by_headings.clone())?;
        if reading != [0, 1] && (self.has_headings() || by_headings.contains(&reading)) {
            self.header.get_or_insert(true);
        }
        if self.heading(reading[1]).is_follower() {
            let [from, to] = reading.map(|at| self.describe(at));
            let reversed = self.options_for([reading[1], reading[0]]);
            let guess = message!("edges are read from {from} to {to}; to rank those who are followed, give ", reversed);
            self.note(NoteCode::ColumnsGuessed, guess);
        }
        let skipped: Vec<usize> = (0..reading[0].max(reading[1])).filter(|at| !reading.contains(at)).collect();
        let skipped: Vec<String> =
            skipped.into_iter().filter(|&at| !self.is_index(at)).map(|at| self.describe(at)).collect();
        if !skipped.is_empty() && !by_headings.contains(&reading) {
            let ([from, to], skipped) = (reading.map(|at| self.describe(at)), skipped.join(" and "));
            let guess =
                message!("edges are read from {from} to {to}, passing over {skipped}; if that is wrong, ", advice());
            self.note(NoteCode::ColumnsGuessed, guess);
        }
        Ok(reading)
    }

    /// Whether the headings alone say which columns are the ends.
    pub fn has_paired_headings(&self) -> bool {
        self.usual_pair().is_some()
            || !self.paired_headings(&self.candidates(&self.usable_columns([None; 2]))).is_empty()
    }

    /// Whether the first row is surely a header.
    pub(super) fn has_headings(&self) -> bool {
        let is_word = |text: &str| is_heading(text) || Heading::of(text).is_usual() || is_column_word(text);
        let recurs = |heading: &str| self.sample.iter().flatten().any(|value| value == heading);
        self.header.unwrap_or_else(|| {
            let is_known = |heading: &&str| is_word(heading) && !recurs(heading);
            self.has_word_above_numbers(&[]) || self.headings().filter(is_known).count() >= 2
        })
    }

    /// The words of a column's heading. There are none where the first row may be data.
    pub(super) fn heading(&self, column: usize) -> Heading {
        let is_value = |text: &str| self.sample.iter().flatten().any(|value| value == text);
        let is_header =
            |text: &&str| self.has_headings() || ((is_heading(text) || is_column_word(text)) && !is_value(text));
        self.headings().nth(column).filter(is_header).map(Heading::of).unwrap_or_default()
    }

    pub(super) fn is_epoch(&self, column: usize) -> bool {
        let all_within = |times: &std::ops::Range<f64>| {
            self.values(column).all(|value| value.parse().is_ok_and(|time| times.contains(&time)))
        };
        !self.sample.is_empty() && EPOCH_TIMES.iter().any(all_within)
    }

    /// The columns that could hold nodes, in the order in which a user sees them: an index comes first.
    fn usable_columns(&self, taken: [Option<usize>; 2]) -> Vec<usize> {
        let all = self.columns_with_index_first().into_iter().chain(self.width..2);
        let free: Vec<usize> = all.filter(|&at| !taken.contains(&Some(at))).take(MOST_CANDIDATES).collect();
        let is_row_label = |at: usize| self.is_index(at) && !self.index_holds_an_end();
        let unindexed: Vec<usize> = free.iter().copied().filter(|&at| !is_row_label(at)).collect();
        let are_times_apart =
            unindexed.iter().filter(|&&at| !self.is_epoch(at) && self.kind(at) != Kind::Real).count() >= 2;
        let holds_nodes = |&at: &usize| {
            let heading = self.heading(at);
            matches!(self.kind(at), Kind::Integer | Kind::Text | Kind::Nested)
                && !(heading.is_time() || heading.is_attribute() || (are_times_apart && self.is_epoch(at)))
        };
        let likely: Vec<usize> = unindexed.iter().copied().filter(holds_nodes).collect();
        let is_plain = |at: &usize| self.kind(*at) != Kind::Nested && !Profile::of(self, *at).is_prose();
        let plain = likely.iter().copied().filter(is_plain).collect();
        [plain, likely, unindexed].into_iter().find(|columns| columns.len() >= 2).unwrap_or(free)
    }

    /// Whether the table's named index holds nodes, as after `set_index("giver")`, and does not just label the rows.
    pub fn index_holds_an_end(&self) -> bool {
        let Some(index) = self.index.filter(|&at| matches!(self.kind(at), Kind::Integer | Kind::Text)) else {
            return false;
        };
        let (heading, own) = (self.heading(index), Profile::of(self, index));
        let shares_names = |at: usize| at != index && !own.is_integer() && own.overlap(&Profile::of(self, at)) > 0.0;
        let is_named = !self.is_headed(index, INDEXES) && !heading.is_key() && !heading.is_time();
        is_named && (heading.end().is_some() || !self.is_unique(index) || (0..self.width).any(shares_names))
    }

    fn candidates(&self, columns: &[usize]) -> Vec<Candidate<'_>> {
        columns.iter().map(|&at| Candidate { at, heading: self.heading(at), profile: Profile::of(self, at) }).collect()
    }

    /// The most telling of the pairs of headings that everybody uses, such as `source` and `target`.
    pub(super) fn usual_pair(&self) -> Option<Reading> {
        let holds_ids = |ends: &Reading| ends.iter().all(|&at| !matches!(self.kind(at), Kind::Real | Kind::Time));
        // R calls any three columns V1, V2 and V3.
        let is_default = |pair: &&[&str; 2]| pair[0] == "v1" && self.headed("v3").is_some();
        let pairs = PAIRS.iter().filter(|pair| !is_default(pair));
        let mut pairs = pairs.filter_map(|pair| Some([self.headed(pair[0])?, self.headed(pair[1])?]));
        let has_no_rival = self.usable_columns([None; 2]).iter().filter(|&&at| holds_ids(&[at; 2])).count() < 2;
        pairs.clone().find(holds_ids).or_else(|| pairs.next().filter(|_| has_no_rival))
    }

    /// The readings whose headings differ in one word. Without any, that of the only source and the only target.
    fn paired_headings(&self, candidates: &[Candidate<'_>]) -> Vec<Reading> {
        // A first row that holds such a pair, and whose fields occur nowhere else, is a header.
        let words = |at: usize| {
            let is_value =
                |text: &&str| self.header.is_none() && self.sample.iter().flatten().any(|value| value == text);
            self.headings().nth(at).filter(|text| !is_value(text)).map(Heading::of).unwrap_or_default()
        };
        let headings: Vec<Heading> = candidates.iter().map(|candidate| words(candidate.at)).collect();
        let is_in_series = |own: &Heading| {
            own.series().is_some() && headings.iter().filter(|other| other.series() == own.series()).count() > 2
        };
        let mut readings = Vec::new();
        for (first, own) in headings.iter().enumerate() {
            for (second, other) in headings.iter().enumerate() {
                let places = match own.paired_with(other) {
                    Some(Pairing::Directed | Pairing::Roles) => [first, second],
                    Some(Pairing::Counterparts) if self.has_headings() && !is_in_series(own) => {
                        [first.min(second), first.max(second)]
                    }
                    _ => continue,
                };
                let reading = places.map(|place| candidates[place].at);
                readings.push((!own.is_bare(), reading));
                if own.paired_with(other) == Some(Pairing::Roles) && first > second {
                    readings.push((!own.is_bare(), [reading[1], reading[0]]));
                }
            }
        }
        readings.sort_by_key(|&(is_qualified, _)| is_qualified);
        let naming =
            |end| Vec::from_iter(candidates.iter().filter(|own| own.heading.end() == Some(end)).map(|own| own.at));
        match (&readings[..], &naming(End::Source)[..], &naming(End::Target)[..]) {
            ([], &[source], &[target]) => vec![[source, target]],
            _ => readings.into_iter().map(|(_, reading)| reading).collect(),
        }
    }

    fn only_reading(&self, candidates: &[Candidate<'_>], by_headings: Vec<Reading>) -> Result<Reading> {
        let [first, second, ..] = candidates else {
            return Err(self
                .fault(format!("edges need a column for the source and another for the target; {}", self.listing())));
        };
        let is_by_headings = !by_headings.is_empty();
        if !is_by_headings {
            self.refuse_three_alike(candidates)?;
        }
        let mut readings = if is_by_headings { by_headings } else { proposals::by_values(candidates) };
        // In `user,friend,from_town,to_town` the values propose a reading too.
        let is_apart = readings.iter().flatten().all(|at| ![first.at, second.at].contains(at));
        let are_nodes = !first.is_key() && !first.profile.is_count() && first.profile.likeness(&second.profile) > ALIKE;
        if is_by_headings && is_apart && are_nodes {
            readings.push([first.at, second.at]);
        }
        let of = |at: usize| candidates.iter().find(|own| own.at == at).expect("readings are made of candidates");
        let is_known = |reading: &Reading| reading.map(|at| self.knows(&of(at).profile));
        for knows_enough in [|known: [bool; 2]| known[0] && known[1], |known: [bool; 2]| known[1]] {
            if readings.iter().any(|reading| knows_enough(is_known(reading))) {
                readings.retain(|reading| knows_enough(is_known(reading)));
            }
        }
        let determines_all = |own: &&Reading| {
            readings.iter().all(|other| other == *own || (is_by_headings && self.determines(**own, *other)))
        };
        let is_two_way = readings.iter().any(|&[source, target]| readings.contains(&[target, source]));
        let Some(&[source, target]) = readings.iter().find(determines_all).filter(|_| !is_two_way) else {
            return Err(self.several_readings("its columns can be read as edges in several ways", &readings));
        };
        if is_by_headings {
            return Ok([source, target]);
        }
        let is_left_out = |own: &&Candidate<'_>| {
            let is_like = |at: usize| own.profile.likeness(&of(at).profile) >= ALIKE;
            let are_unlike = of(source).profile.likeness(&of(target).profile) < ALIKE;
            let could_be_end = is_like(source) || is_like(target) || (are_unlike && own.heading.is_bare());
            ![source, target].contains(&own.at) && own.heading.end().is_some() && could_be_end
        };
        let named = [source, target].map(|at| of(at).heading.end());
        if let Some(other) = candidates.iter().find(is_left_out).filter(|_| named == [None; 2]) {
            let is_source = other.heading.end() == Some(End::Source);
            let rivals = [source, target].map(|at| if is_source { [other.at, at] } else { [at, other.at] });
            let cause = "only one end of an edge has a usual heading, and not in its usual place";
            return Err(self.several_readings(cause, &[[source, target], rivals[0], rivals[1]]));
        }
        match named {
            [Some(End::Target), Some(End::Source)] => Ok([target, source]),
            // Posts flow from a user to their followers, so that order is a reading of its own. It gets a note.
            [None, Some(End::Source)] if of(target).heading.is_follower() => Ok([source, target]),
            [Some(End::Target), None] | [None, Some(End::Source)] => Err(self.several_readings(
                "one heading has a direction, and the order of the columns has the opposite one",
                &[[target, source], [source, target]],
            )),
            _ => Ok([source, target]),
        }
    }

    /// The column that holds the same kind of id as the `given` one, or else the first of the `usable` ones.
    fn partner_by_values(&self, given: usize, usable: &[usize]) -> Option<usize> {
        let own = Profile::of(self, given);
        let others: Vec<Candidate<'_>> =
            self.candidates(usable).into_iter().filter(|other| other.at != given).collect();
        let is_alike = |other: &&Candidate<'_>| {
            !other.is_key() && !other.profile.is_count() && own.likeness(&other.profile) >= ALIKE
        };
        let is_no_key = |other: &&Candidate<'_>| !other.is_named_key();
        others.iter().find(is_alike).or_else(|| others.iter().find(is_no_key)).or(others.first()).map(|other| other.at)
    }

    /// Refuses columns like `Author 1`, `Author 2` and `Author 3`.
    fn refuse_series(&self, candidates: &[Candidate<'_>]) -> Result<()> {
        let headings: Vec<Heading> = self.headings().map(Heading::of).collect();
        let is_header = self.has_headings() || headings.iter().all(|heading| heading.is_member());
        let series = |own: &Candidate<'_>| headings.get(own.at).filter(|_| is_header)?.series();
        let Some(stem) = candidates.iter().find_map(series) else { return Ok(()) };
        let columns: Vec<usize> = candidates.iter().filter(|own| series(own) == Some(stem)).map(|own| own.at).collect();
        let is_rival = |reading: &Reading| !reading.iter().any(|at| columns.contains(at));
        let has_other_ends =
            self.usual_pair().into_iter().chain(self.paired_headings(candidates)).any(|reading| is_rival(&reading));
        if columns.len() > 2 && !has_other_ends { Err(self.members_in_columns(&columns)) } else { Ok(()) }
    }

    /// Refuses three or more columns that draw on one set of names.
    fn refuse_three_alike(&self, candidates: &[Candidate<'_>]) -> Result<()> {
        let shares = |own: &Candidate<'_>, other: &Candidate<'_>| {
            !own.profile.is_integer() && own.profile.overlap(&other.profile) >= ALIKE
        };
        let is_member = |own: &&Candidate<'_>| {
            candidates.iter().filter(|other| other.at != own.at && shares(own, other)).count() >= 2
        };
        let columns: Vec<usize> = candidates.iter().filter(is_member).map(|own| own.at).collect();
        if columns.len() > 2 && self.sample.len() > 2 { Err(self.members_in_columns(&columns)) } else { Ok(()) }
    }

    fn members_in_columns(&self, columns: &[usize]) -> Failure {
        let names: Vec<String> = columns.iter().map(|&at| self.name_for_option(at)).collect();
        let (count, names) = (columns.len(), quoted_if_needed(&names.join(",")));
        self.fault(message!(
            "{count} of its columns hold the same kind of node; to link every two members of a row, give ",
            Param::Members,
            " {names}; for one edge a row, give ",
            self.options_for([columns[0], columns[1]])
        ))
    }

    fn several_readings(&self, cause: &str, readings: &[Reading]) -> Failure {
        let mut text = message!("{cause}; give ");
        for (at, &reading) in readings.iter().take(MOST_SHOWN).enumerate() {
            text = message!(text, if at > 0 { ", or " } else { "" }, self.options_for(reading));
        }
        self.fault(message!(text, "; ", self.listing()))
    }

    pub(super) fn options_for(&self, reading: Reading) -> Message {
        let [source, target] = reading.map(|at| self.option_value(at));
        message!(Param::SourceColumn, " {source} ", Param::TargetColumn, " {target}")
    }

    /// A column as the value of an option, ready for a shell.
    pub(super) fn option_value(&self, column: usize) -> String {
        quoted_if_needed(&self.name_for_option(column))
    }

    /// A column's heading, or its position where the heading would not select it.
    fn name_for_option(&self, column: usize) -> String {
        let selects = |text: &&str| {
            let is_only = self.headings().filter(|other| other == text).count() == 1;
            is_only
                && !text.is_empty()
                && text.len() < 40
                && text.parse::<usize>().is_err()
                && !text.contains([',', '"', '$', '`', '\\'])
        };
        let heading = self.headings().nth(column).filter(|_| self.has_headings()).filter(selects);
        heading.map_or_else(|| (column + 1).to_string(), str::to_owned)
    }
}

/// Whether the text is a whole heading of a column beside the ends, or one of a triple's.
fn is_column_word(text: &str) -> bool {
    [ATTRIBUTES, TIMES, &["head", "tail"]].iter().any(|words| words.contains(&plain(text).as_str()))
}

fn quoted_if_needed(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "_,.-".contains(c));
    if is_plain { text.to_owned() } else { format!("\"{text}\"") }
}
