//! A table of edges.

use fairtop::{EdgeSink, GraphBuilder, Key, Message, NameBatch, NoteCode, Param, message, source_name};
use foldhash::HashSet;

use crate::checks::Hints;
use crate::columns::vocabulary::is_heading;
use crate::columns::{DecimalMark, EdgeColumns, Heading, NumberColumn, Numeral, Quantity, Row, counts_both_ways};
use crate::failure::{Failure, Result};
use crate::formats::Matrix;
use crate::spelling::{is_number, quoted};
use crate::table::{Cell, Table, Visitor};
use crate::time::{LatestByKey, TimeFilter, TimesRead};
use crate::{Column, Layout};

#[inline]
pub(crate) fn missing_end(cells: &[Cell<'_>]) -> Result<(), Message> {
    if cells[0].is_empty() {
        return Err("the row has no source".into());
    }
    if cells[1].is_empty() {
        return Err(format!("the row has a source, {}, but no target", quoted(&cells[0].text())).into());
    }
    Ok(())
}

/// Takes the two ends, then the weight, the time and the direction where those have columns.
struct EdgeCollector<'a> {
    builder: &'a GraphBuilder,
    sink: EdgeSink<'a>,
    columns: EdgeColumns,
    is_weighted: bool,
    is_two_mode: bool,
    numbers: NumberColumn,
    /// For a matrix: sources are numbers from 1 to the first of these, and targets to the second.
    largest: Option<[u64; 2]>,
    /// How many cells after the ends hold the value of a matrix's entry, where that is no weight.
    entry_cells: usize,
    has_negative_entry: bool,
    /// The edges that wait for their keys.
    names: NameBatch,
    weights: Vec<Numeral>,
    /// Their times, where each node's latest is kept.
    times: Vec<f64>,
    filter: Option<TimeFilter>,
    latest: Option<LatestByKey>,
    /// The edges that wait for the decimal mark of their column.
    undecided: Vec<([Key; 2], Numeral)>,
    /// The mirror images of the rows that say that they count both ways.
    mirrored: Vec<([Key; 2], Numeral)>,
}

impl EdgeCollector<'_> {
    #[inline]
    fn index(&self, end: usize, node: Option<u64>) -> Result<u64, Message> {
        let largest = self.largest.map_or(u64::MAX, |largest| largest[end]);
        node.filter(|node| (1..=largest).contains(node))
            .ok_or_else(|| format!("an index is not a whole number from 1 to {largest}").into())
    }

    #[inline]
    fn push(sink: &mut EdgeSink<'_>, is_weighted: bool, [source, target]: [Key; 2], weight: f64) {
        if is_weighted { sink.push_weighted(source, target, weight) } else { sink.push(source, target) }
    }

    fn flush(&mut self) {
        let mut keys = self.builder.keys(&mut self.names);
        let mut times = self.times.drain(..);
        for weight in self.weights.drain(..) {
            let Some((source, target)) = keys.next().zip(keys.next()) else { break };
            if let Some((latest, time)) = self.latest.as_mut().zip(times.next()) {
                latest.see([source, target], time);
            }
            if weight.is_ambiguous() {
                self.undecided.push(([source, target], weight));
            } else {
                Self::push(&mut self.sink, self.is_weighted, [source, target], weight.any());
            }
        }
    }

    fn settle(&mut self, mark: DecimalMark) {
        for (ends, weight) in std::mem::take(&mut self.undecided) {
            Self::push(&mut self.sink, self.is_weighted, ends, weight.under(mark));
        }
    }

    fn source_key(&self, name: &str) -> Key {
        if self.is_two_mode { self.builder.key(&source_name(name)) } else { self.builder.key(name) }
    }
}

impl Visitor for EdgeCollector<'_> {
    #[inline]
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        if let Some(filter) = &mut self.filter {
            let Some(time) = filter.admit(cells[2 + usize::from(self.columns.weight.is_some())])? else {
                return Ok(());
            };
            self.times.extend(self.latest.is_some().then_some(time));
        }
        missing_end(cells)?;
        let weight =
            if self.columns.weight.is_some() { self.numbers.read(line, cells[2])? } else { Numeral::exact(1.0) };
        if self.columns.direction.is_some() && counts_both_ways(&cells[cells.len() - 1].text())? {
            self.mirrored.push(([self.builder.key(&cells[1].text()), self.source_key(&cells[0].text())], weight));
        }
        let mut ends = [cells[0], cells[1]];
        if self.largest.is_some() {
            for (at, end) in ends.iter_mut().enumerate() {
                *end = Cell::Natural(self.index(at, end.text().parse().ok())?);
            }
            let entry = || cells[2..2 + self.entry_cells].iter().map(|part| part.text().parse::<f64>().ok());
            self.has_negative_entry |= entry().next().flatten().is_some_and(|value| value < 0.0);
            if self.entry_cells > 0 && entry().all(|part| part == Some(0.0)) {
                return Ok(());
            }
        }
        if self.is_two_mode {
            self.names.push(&source_name(&ends[0].text()));
        } else {
            ends[0].push_name(&mut self.names);
        }
        ends[1].push_name(&mut self.names);
        self.weights.push(weight);
        if self.names.len() >= NameBatch::SIZE {
            self.flush();
        }
        Ok(())
    }

    #[inline]
    fn numbers(&mut self, line: usize, source: u64, target: u64) -> Result<(), Message> {
        if self.is_two_mode {
            return self.row(line, &[Cell::Natural(source), Cell::Natural(target)]);
        }
        if self.largest.is_some() {
            self.index(0, Some(source))?;
            self.index(1, Some(target))?;
        }
        let (source, target) = Key::of_number(source).zip(Key::of_number(target)).ok_or("the number is too large")?;
        Self::push(&mut self.sink, self.is_weighted, [source, target], 1.0);
        Ok(())
    }
}

/// What the group file says about names.
pub(crate) struct KnownNames {
    /// How many names other than small integers it has.
    pub(crate) text_names: usize,
    /// The names in its rows that are still in doubt.
    pub(crate) doubtful: HashSet<String>,
}

/// How a table of edges was read.
pub(crate) struct EdgesRead {
    /// Whether the table says that its rows count both ways.
    pub(crate) undirected: bool,
    pub(crate) hints: Hints,
    /// The columns, in words.
    pub(crate) account: String,
    pub(crate) times: Option<TimesRead>,
}

/// Reads the edges into `builder`.
pub(crate) fn read(
    table: &mut Table,
    matrix: Option<Matrix>,
    layout: &Layout,
    builder: &GraphBuilder,
    known: Option<&KnownNames>,
) -> Result<EdgesRead> {
    let attribute = layout.weight.as_ref().and_then(|name| table.attribute_column(&name.to_string()));
    let chosen = if let Some(matrix) = matrix {
        matrix_columns(table, matrix, layout)?
    } else if attribute.is_some() {
        EdgeColumns {
            weight: attribute,
            ..table.about.edge_columns(&layout.clone().weight_column(None).count_repeats(true))?
        }
    } else {
        table.about.edge_columns(layout)?
    };
    if table.about.width < 2 && table.about.sample.len() > 1 {
        let listing = table.about.listing();
        return Err(table.about.fault(message!(
            "it has one column; the delimiter of an edge list is a space, a tab, a comma, a semicolon, | or ::, and for a list of members in each row, give ",
            Param::Members,
            " 1; {listing}"
        )));
    }
    // A stored 0 is no edge, so the values of a matrix are read even where they are no weights.
    let entry_cells = if matrix.is_some() && chosen.weight.is_none() { table.about.width.saturating_sub(2) } else { 0 };
    let others = chosen.weight.into_iter().chain(2..2 + entry_cells).chain(chosen.time).chain(chosen.direction);
    let columns: Vec<usize> = chosen.ends.into_iter().chain(others).collect();
    let filter = chosen.time.map(|at| TimeFilter::new(layout, table.about.time_scale(at))).transpose()?;
    let is_two_mode = layout.two_mode || table.says_two_mode;
    if table.says_two_mode && !layout.two_mode {
        table.about.note(
            NoteCode::TwoMode,
            "a comment says that the graph is two-mode, so its two columns are different kinds of node",
        );
    }
    let mut numbers = table.numbers(Quantity::Weight, layout);
    let fresh_numbers = numbers.clone();
    let collector = || EdgeCollector {
        builder,
        sink: builder.edges(),
        columns: chosen,
        is_weighted: layout.is_weighted(),
        is_two_mode,
        numbers: fresh_numbers.clone(),
        undecided: Vec::new(),
        largest: matrix.map(|matrix| chosen.ends.map(|at| matrix.shape[at.min(1)])),
        entry_cells,
        has_negative_entry: false,
        names: NameBatch::default(),
        weights: Vec::new(),
        times: Vec::new(),
        filter: filter.clone(),
        latest: (layout.keeps_latest_times && filter.is_some()).then(LatestByKey::default),
        mirrored: Vec::new(),
    };
    let mut collectors = table.scan(&columns, collector)?;
    collectors.iter_mut().for_each(EdgeCollector::flush);
    matrix.map_or(Ok(()), |matrix| matrix.check(table))?;
    if collectors.iter().any(|collector| collector.has_negative_entry) {
        table.about.notes.push(negative_weights(&table.about.name));
    }

    let mut rest = collector();
    let is_known = |name: &str| {
        let is_source = is_two_mode && builder.knows(&source_name(name));
        is_source || builder.knows(name) || known.is_some_and(|known| known.doubtful.contains(name))
    };
    let lists_all = |known: &KnownNames| {
        builder.text_names() <= known.text_names + known.doubtful.iter().filter(|name| builder.knows(name)).count()
    };
    let is_header = judge_first_row(table, &chosen.ends, is_known, known.map(lists_all));
    table.settle_first_row(is_header, &columns, &mut rest)?;
    rest.flush();
    for row in settle_comments(table, &chosen.ends, is_known) {
        table.visit(&row, &columns, &mut rest)?;
    }
    rest.flush();
    for collector in collectors.iter().chain([&rest]) {
        numbers.absorb(&collector.numbers);
    }
    let mark = numbers.settle().map_err(|fault| Failure::of_numbers(&table.about.name, fault))?;
    for collector in collectors.iter_mut().chain([&mut rest]) {
        collector.settle(mark);
    }

    let mirrored: Vec<_> =
        collectors.iter().chain([&rest]).flat_map(|collector| &collector.mirrored).copied().collect();
    let mut filter = rest.filter.take();
    if let Some(all) = &mut filter {
        collectors.iter().filter_map(|collector| collector.filter.as_ref()).for_each(|part| all.absorb(part));
    }
    let rows_outside = filter.as_ref().map_or(0, |filter| filter.rows_outside);
    let all_mutual = !mirrored.is_empty() && mirrored.len() + rows_outside >= table.rows;
    if !all_mutual && layout.direction.is_none_or(|direction| direction == fairtop::Direction::Directed) {
        for &(ends, weight) in mirrored.iter().filter(|([source, target], _)| source != target) {
            EdgeCollector::push(&mut rest.sink, layout.is_weighted(), ends, weight.under(mark));
        }
    }
    let undirected = all_mutual || table.says_undirected && matrix.is_none();
    let mut read = describe(table, layout, chosen, undirected, mirrored.len());
    if let Some((filter, at)) = filter.zip(chosen.time) {
        let about = &mut table.about;
        read.account += &filter.account(&about.describe(at), &mut about.notes).map_err(|fault| about.fault(fault))?;
        let latest = collectors.iter_mut().chain([&mut rest]).filter_map(|collector| collector.latest.take()).collect();
        read.times = layout.keeps_latest_times.then_some(TimesRead { scale: filter.scale(), latest });
    }
    Ok(read)
}

/// The note for a graph that is read without its weights, of which some are negative.
pub(crate) fn negative_weights(file: &str) -> Message {
    message!(
        NoteCode::Weights,
        "{file}: some weights are negative, and their edges raise their targets like any other, since the graph is read as unweighted"
    )
}

/// The fault of asking for the times of a graph that is written as a matrix or as lists.
pub(crate) fn has_no_times(file: &str) -> Failure {
    Failure::about(file, message!("a matrix or an adjacency list has no ", Param::TimeColumn, "; give a list of edges"))
}

/// An entry's value is its weight, whatever that is called.
fn matrix_columns(table: &mut Table, matrix: Matrix, layout: &Layout) -> Result<EdgeColumns> {
    if let Some(cause) = matrix.unfit_values.filter(|_| layout.weight.is_some()) {
        return Err(table.about.fault(message!("{cause}, and those are no weights; leave out ", Param::WeightColumn)));
    }
    if layout.time.as_ref().is_some_and(Column::is_required) {
        return Err(has_no_times(&table.about.name));
    }
    if layout.weight.is_some() && table.about.width < 3 {
        return Err(table
            .about
            .fault(message!("the matrix is a pattern without values, so there is no ", Param::WeightColumn)));
    }
    let position = |column: &Option<_>, usual: &str| Some(column.clone().unwrap_or_else(|| usual.into()));
    let layout = Layout {
        source: position(&layout.source, "1"),
        target: position(&layout.target, "2"),
        weight: layout.weight.as_ref().map(|_| "3".into()),
        ..Layout::default()
    };
    table.about.edge_columns(&layout)
}

fn describe(
    table: &mut Table,
    layout: &Layout,
    columns: EdgeColumns,
    undirected: bool,
    mutual_rows: usize,
) -> EdgesRead {
    let about = &mut table.about;
    let [source, target] = columns.ends.map(|at| about.describe(at));
    let is_unused = |at: usize| {
        !columns.ends.contains(&at) && ![columns.direction, columns.time].contains(&Some(at)) && !about.is_index(at)
    };
    if !layout.is_weighted() && (table.has_extras || (0..about.width).any(is_unused)) {
        about.note(
            NoteCode::Weights,
            message!(
                "only {source} and {target} are used, so the graph is read as unweighted; for weights, give ",
                Param::WeightColumn
            ),
        );
    }
    let stated = columns.direction.map_or("a comment".into(), |at| about.describe(at));
    if undirected && layout.direction.is_none() {
        about.note(
            NoteCode::Direction,
            message!(
                "{stated} says that the graph is undirected; ",
                Param::Directed,
                " or ",
                Param::Symmetrize,
                " overrides that"
            ),
        );
    } else if !undirected && mutual_rows > 0 {
        about.note(NoteCode::Direction, format!("{mutual_rows} of its rows count both ways, as {stated} says"));
    }
    let weighed = columns.weight.map_or(String::new(), |at| format!(", weighed by {}", about.describe(at)));
    EdgesRead {
        undirected,
        hints: about.hints(columns.ends),
        account: format!("{source} -> {target}{weighed}"),
        times: None,
    }
}

/// Whether the first row is a header. `listed` says whether the group file, if there is one, has
/// every name of the other rows.
fn judge_first_row(table: &mut Table, ends: &[usize], is_known: impl Fn(&str) -> bool, listed: Option<bool>) -> bool {
    let (None, Some(first)) = (table.about.header, table.about.first.clone()) else {
        return table.about.header.unwrap_or(false);
    };
    let names = first.pick(ends);
    let words: Vec<&String> = names.iter().filter(|name| !is_number(name)).collect();
    let row = format!("{} {}", quoted(&names[0]), quoted(&names[1]));
    let are_headings = names.iter().all(|name| is_heading(name));
    if are_headings && (!names.iter().all(|name| is_known(name)) || table.repeats_usual_header(ends)) {
        return true;
    }
    if !are_headings && (words.is_empty() || words.iter().any(|word| is_known(word))) {
        return false;
    }
    let is_unlike = |&at: &usize| table.about.is_numeric(at) || table.about.has_word_above_codes(at);
    let are_usual = names.iter().all(|name| Heading::of(name).is_usual()) || table.about.has_paired_headings();
    let are_others_unlike = ends.iter().all(is_unlike) || listed == Some(true) || are_usual;
    let is_header =
        !are_headings && words.len() == 2 && table.rows > 0 && (are_others_unlike || !table.repeats.is_empty());
    let note = if is_header {
        message!(
            "{row} is read as a header, because neither is a node elsewhere; if it is an edge, give ",
            Param::NoHeader
        )
    } else {
        message!("{row} is read as an edge; if it is a header, give ", Param::Header)
    };
    table.about.note_at(first.line, note);
    is_header
}

/// The lines like `#rust #go` that are edges: all that fit, once one such name is surely a node.
fn settle_comments(table: &mut Table, ends: &[usize], is_known: impl Fn(&str) -> bool) -> Vec<Row> {
    let is_marked = |name: &str| name.len() > 1 && name.starts_with(['#', '%']);
    let mut held = std::mem::take(&mut table.held);
    held.retain(|row| {
        row.pick(ends).iter().all(|name| !name.is_empty()) && !row.pick(ends).iter().all(|name| is_heading(name))
    });
    let is_sure = |row: &Row| is_known(&row.fields[0]) || row.pick(ends).iter().all(|name| is_marked(name));
    let any_sure = held.iter().any(is_sure);
    let other_is_known = |row: &Row| row.pick(ends).iter().any(|name| is_known(name) && !is_number(name));
    let (edges, comments): (Vec<Row>, Vec<Row>) =
        held.into_iter().partition(|row| is_sure(row) || (any_sure && other_is_known(row)));
    if let Some(row) = comments.iter().find(|row| any_sure || other_is_known(row)) {
        let name = quoted(&row.fields[0]);
        table.about.note_at(
            row.line,
            format!("this line and any like it are read as comments; if {name} is a node, put it in quotes"),
        );
    }
    edges
}
