//! The file that gives each node its label and its base score.

use fairtop::{Graph, GraphBuilder, Groups, Key, KeyMap, Message, NameBatch, NoteCode, Param, memory, message};
use indexmap::IndexSet;

use crate::columns::vocabulary::is_heading;
use crate::columns::{DecimalMark, GroupColumns, Heading, NumberColumn, Numeral, Quantity, Row};
use crate::failure::{Failure, Result};
use crate::formats::Document;
use crate::spelling::{is_number, quoted};
use crate::table::{Cell, Table, Visitor};
use crate::{Column, Labels, Layout, NodeTexts, TextByNode};

/// With this many labelled nodes, a label for each is surely a name.
const SURELY_NAMES: usize = 12;
/// The first labels are compared one by one, which is quicker than hashing.
const RECENT_LABELS: usize = 8;

#[derive(Clone, Copy)]
struct Assignment {
    node: Key,
    label: u32,
    line: usize,
}

/// Nodes with what they were given.
#[derive(Default)]
pub(crate) struct Assignments {
    labels: IndexSet<Vec<String>, foldhash::fast::RandomState>,
    rows: Vec<Assignment>,
    /// One for each row, if any were asked for.
    bases: Vec<Numeral>,
    /// The control and the name of each row, if those were asked for.
    texts: [Vec<Box<str>>; 2],
    /// The decimal mark of the base scores, once all are read.
    mark: Option<DecimalMark>,
    /// Whether the user named the label's column.
    is_chosen: bool,
}

impl Assignments {
    fn code(&mut self, label: &[Cell<'_>]) -> u32 {
        let same = |known: &Vec<String>| known.iter().zip(label).all(|(known, cell)| *known == cell.text());
        let recent = self.labels.iter().take(RECENT_LABELS).position(same);
        recent.unwrap_or_else(|| self.labels.insert_full(label.iter().map(|part| part.text().into_owned()).collect()).0)
            as u32
    }

    fn absorb(&mut self, other: Self) {
        let codes: Vec<u32> = other.labels.into_iter().map(|label| self.labels.insert_full(label).0 as u32).collect();
        memory::reserve(&mut self.rows, other.rows.len());
        self.rows.extend(other.rows.into_iter().map(|row| Assignment { label: codes[row.label as usize], ..row }));
        self.bases.extend(other.bases);
        self.texts.iter_mut().zip(other.texts).for_each(|(own, more)| own.extend(more));
    }

    /// What a document's node attributes give, where `keys` are its nodes.
    pub(crate) fn of_document(file: &str, document: &Document, keys: &[Key], layout: &Layout) -> Result<Self> {
        let values = |column: &Column, param: Param| {
            if let Some(conflict) = document.conflict(column) {
                return Err(Failure::about(file, conflict));
            }
            let name = quoted(&column.to_string());
            let missing =
                || Failure::about(file, message!(param, " {name} is not a node attribute; ", document.listing()));
            document.values(column).ok_or_else(missing)
        };
        let labels: Vec<Vec<&str>> =
            layout.groups.iter().map(|column| values(column, Param::GroupColumn)).collect::<Result<_>>()?;
        let mut found = Self { is_chosen: true, ..Self::default() };
        for (at, &node) in keys.iter().enumerate() {
            let label = found.code(&labels.iter().map(|values| Cell::Text(values[at])).collect::<Vec<_>>());
            found.rows.push(Assignment { node, label, line: 0 });
        }
        for (texts, (column, param)) in found.texts.iter_mut().zip(layout.text_columns()) {
            *texts =
                column.map(|column| values(column, param)).transpose()?.into_iter().flatten().map(Box::from).collect();
        }
        if let Some(column) = &layout.base {
            let blame = |(node, fault): (usize, Message)| {
                Failure::about(file, message!("node ", quoted(&document.ids[node]), ": ", fault))
            };
            let bases = layout.numbers(Quantity::Base, values(column, Param::BaseColumn)?).map_err(blame)?;
            found.bases = bases.into_iter().map(Numeral::exact).collect();
        }
        Ok(found)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = Key> {
        self.rows.iter().map(|row| row.node)
    }

    /// Each node's base score, if any were given. Nodes that are not listed have the `absent` one.
    pub(crate) fn base(
        &self,
        file: &str,
        graph: &Graph,
        keys: &KeyMap,
        absent: f64,
        notes: &mut Vec<Message>,
    ) -> Result<Option<Vec<f64>>> {
        if self.bases.is_empty() {
            return Ok(None);
        }
        let mut given = memory::filled(None, graph.node_count());
        let bases = self.bases.iter().map(|base| base.under(self.mark.unwrap_or(DecimalMark::Point)));
        let mut rows: Vec<_> = self.rows.iter().zip(bases).filter(|(_, base)| !base.is_nan()).collect();
        rows.sort_by_key(|(row, _)| row.line);
        for (row, base) in rows {
            let node = keys.node(row.node);
            let earlier = *given[node.index()].get_or_insert(base);
            if earlier != base {
                let name = quoted(&graph.name(node));
                return Err(Failure::at(
                    file,
                    row.line,
                    format!("node {name} has the base score {base} here, but {earlier} before"),
                ));
            }
        }
        let unlisted = given.iter().filter(|base| base.is_none()).count();
        if unlisted > 0 {
            notes.push(message!(
                NoteCode::BaseMissing,
                "{file}: {unlisted} nodes have no base score, and get the default: 1, or 0 under in-degree"
            ));
        }
        Ok(Some(given.into_iter().map(|base| base.unwrap_or(absent)).collect()))
    }

    /// Each node's control and name, if those were asked for.
    pub(crate) fn texts(&self, file: &str, graph: &Graph, keys: &KeyMap) -> Result<NodeTexts> {
        let by_node = |texts: &[Box<str>], noun: &str| {
            let mut given = memory::filled("", graph.node_count());
            let mut rows: Vec<_> = self.rows.iter().zip(texts).filter(|(_, text)| !text.is_empty()).collect();
            rows.sort_by_key(|(row, _)| row.line);
            for (row, text) in rows {
                let node = keys.node(row.node);
                let earlier = std::mem::replace(&mut given[node.index()], text);
                if !earlier.is_empty() && earlier != &**text {
                    let [name, new, old] = [&graph.name(node), &**text, earlier].map(quoted);
                    return Err(Failure::at(
                        file,
                        row.line,
                        format!("node {name} has the {noun} {new} here, but {old} before"),
                    ));
                }
            }
            Ok(TextByNode::new(given))
        };
        let [control, names] = [(&self.texts[0], "control"), (&self.texts[1], "name")]
            .map(|(texts, noun)| (!texts.is_empty()).then(|| by_node(texts, noun)).transpose());
        Ok(NodeTexts::new([control?, names?]))
    }

    /// The groups, unless no column of labels was read.
    pub(crate) fn into_groups(
        mut self,
        file: &str,
        graph: &Graph,
        keys: &KeyMap,
        notes: &mut Vec<Message>,
    ) -> Result<Option<Groups>> {
        if self.labels.first().is_some_and(Vec::is_empty) {
            return Ok(None);
        }
        let labels = Labels::new(&Vec::from_iter(self.labels))?;
        notes.extend(labels.notes().iter().map(|note| message!(NoteCode::Labels, "{file}: {note}")));
        self.rows.sort_by_key(|row| row.line);
        let mut given = memory::filled(None, graph.node_count());
        for &Assignment { node, label, line } in self.rows.iter().filter(|row| labels.code(row.label).is_some()) {
            let earlier = *given[keys.node(node).index()].get_or_insert(label);
            if labels.code(earlier) != labels.code(label) {
                let first =
                    self.rows.iter().find(|row| row.node == node && row.label == earlier).map_or(0, |row| row.line);
                let [name, old, new] =
                    [&graph.name(keys.node(node)), labels.name(earlier), labels.name(label)].map(quoted);
                let is_long =
                    self.rows.len() > 2 * given.iter().flatten().count() && self.rows.len() > graph.edge_count();
                let hint = if is_long { "; are the edge file and the group file swapped?" } else { "" };
                return Err(Failure::at(
                    file,
                    line,
                    format!("node {name} has the label {new} here, but {old} on line {first}{hint}"),
                ));
            }
        }
        let groups = labels.groups(given)?;
        if !self.is_chosen && crate::labels::are_names(&groups, SURELY_NAMES) {
            return Err(Failure::about(
                file,
                message!(
                    "every node has a label of its own, so those are not groups; choose their column with ",
                    Param::GroupColumn
                ),
            ));
        }
        Ok(Some(groups))
    }
}

/// Takes a node and its label, then any control, name and base score.
struct GroupCollector<'a> {
    builder: &'a GraphBuilder,
    columns: &'a GroupColumns,
    found: Assignments,
    numbers: NumberColumn,
    /// The rows that wait for their keys, with their labels and lines.
    names: NameBatch,
    waiting: Vec<(u32, usize)>,
    /// The codes of the labels `0` to `63`.
    small: [Option<u32>; 64],
}

impl<'a> GroupCollector<'a> {
    fn new(builder: &'a GraphBuilder, columns: &'a GroupColumns, numbers: &NumberColumn) -> Self {
        Self {
            builder,
            columns,
            found: Assignments::default(),
            numbers: numbers.clone(),
            names: NameBatch::default(),
            waiting: Vec::new(),
            small: [None; 64],
        }
    }

    fn flush(&mut self) {
        let rows = self.builder.keys(&mut self.names).zip(self.waiting.drain(..));
        memory::reserve(&mut self.found.rows, rows.size_hint().0);
        self.found.rows.extend(rows.map(|(node, (label, line))| Assignment { node, label, line }));
    }

    fn finish(mut self, numbers: &mut NumberColumn) -> Assignments {
        self.flush();
        numbers.absorb(&self.numbers);
        self.found
    }
}

impl Visitor for GroupCollector<'_> {
    #[inline]
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        if cells[0].is_empty() {
            return Err("the row has no node".into());
        }
        if self.columns.base.is_some() {
            self.found.bases.push(self.numbers.read(line, cells[cells.len() - 1])?);
        }
        let asked = self.found.texts.iter_mut().zip(self.columns.texts).filter(|(_, column)| column.is_some());
        for ((texts, _), cell) in asked.zip(&cells[1 + self.columns.labels.len()..]) {
            texts.push(cell.text().into());
        }
        let label = &cells[1..=self.columns.labels.len()];
        let code = match *label {
            [Cell::Natural(number @ ..64)] => {
                *self.small[number as usize].get_or_insert_with(|| self.found.code(label))
            }
            _ => self.found.code(label),
        };
        cells[0].push_name(&mut self.names);
        self.waiting.push((code, line));
        if self.names.len() >= NameBatch::SIZE {
            self.flush();
        }
        Ok(())
    }
}

/// A table of labels that has been read but for its first row and its possible comments.
pub(crate) struct GroupTable {
    pub(crate) table: Table,
    chosen: GroupColumns,
    /// In the order in which a [`GroupCollector`] takes them.
    columns: Vec<usize>,
    numbers: NumberColumn,
    pub(crate) found: Assignments,
}

impl GroupTable {
    pub(crate) fn read(mut table: Table, layout: &Layout, builder: &GraphBuilder) -> Result<Self> {
        let mut numbers = table.numbers(Quantity::Base, layout);
        if table.about.first.is_none() && table.held.is_empty() && table.about.width < 2 {
            table.scan(&[0, 1], || {
                GroupCollector::new(
                    builder,
                    const { &GroupColumns { node: 0, labels: Vec::new(), base: None, texts: [None; 2] } },
                    &numbers,
                )
            })?;
            return Err(table.about.fault("it holds no rows"));
        }
        let chosen = table.about.group_columns(layout)?;
        let columns: Vec<usize> = [chosen.node]
            .into_iter()
            .chain(chosen.labels.iter().copied())
            .chain(chosen.texts.into_iter().flatten())
            .chain(chosen.base)
            .collect();
        let mut found = Assignments { is_chosen: !layout.groups.is_empty(), ..Assignments::default() };
        for collector in table.scan(&columns, || GroupCollector::new(builder, &chosen, &numbers))? {
            found.absorb(collector.finish(&mut numbers));
        }
        Ok(Self { table, chosen, columns, numbers, found })
    }

    /// The names in the rows that are still in doubt, as evidence for the edge file.
    pub(crate) fn doubtful_names(&self) -> foldhash::HashSet<String> {
        let about = &self.table.about;
        let may_be_data = |row: &&Row| {
            let node = &row.pick(&[self.chosen.node])[0];
            let has_own_label = !self.found.labels.contains(&row.pick(&self.chosen.labels));
            let looks_like_heading = is_heading(node)
                || Heading::of(node).is_usual()
                || about.has_word_above_codes(self.chosen.node)
                || (about.is_numeric(self.chosen.node) && !is_number(node));
            let is_header = row.fields.iter().all(|field| is_heading(field)) || (has_own_label && looks_like_heading);
            about.header != Some(true) && !is_header
        };
        let first = about.first.iter().filter(may_be_data);
        first.chain(&self.table.held).flat_map(|row| row.pick(&[self.chosen.node])).collect()
    }

    /// Those of the `names` that have a row.
    pub(crate) fn listed_among(&self, names: &[&str], builder: &GraphBuilder) -> Vec<String> {
        let keyed = names.iter().filter(|name| builder.knows(name)).map(|&name| (builder.key(name), name));
        let wanted: foldhash::HashMap<Key, &str> = keyed.collect();
        let first = self.table.about.first.iter().flat_map(|row| row.pick(&[self.chosen.node]));
        self.found.keys().filter_map(|key| wanted.get(&key)).map(|&name| name.to_owned()).chain(first).collect()
    }

    /// Settles the rows in doubt, now that `builder` knows the nodes of the edges.
    pub(crate) fn settle(&mut self, builder: &GraphBuilder) -> Result<()> {
        let table = &mut self.table;
        let mut rest = GroupCollector::new(builder, &self.chosen, &self.numbers);
        if let Some(first) = table.about.first.clone() {
            let node = &first.pick(&[self.chosen.node])[0];
            let label = first.pick(&self.chosen.labels);
            let is_same = |other: &Vec<String>| {
                !label.is_empty() && other.iter().map(|part| part.trim()).eq(label.iter().map(|part| part.trim()))
            };
            let headings = label.iter().chain([node]).filter(|field| is_heading(field)).count();
            let is_data = is_number(node)
                || self.found.labels.iter().any(is_same)
                || (builder.knows(node) && headings <= label.len());
            if table.about.header.is_none() && !is_data && headings == 0 {
                let name = quoted(node);
                table.about.note_at(
                    first.line,
                    format!("read as a header, because {name} is in no edge and its label is on no other row"),
                );
            }
            table.settle_first_row(table.about.header.unwrap_or(!is_data), &self.columns, &mut rest)?;
        }
        for row in table.held.iter().filter(|row| builder.knows(&row.pick(&self.columns)[0]) && row.fields[0].len() > 1)
        {
            table.visit(row, &self.columns, &mut rest)?;
        }
        self.found.absorb(rest.finish(&mut self.numbers));
        self.found.mark = Some(self.numbers.settle().map_err(|fault| Failure::of_numbers(&table.about.name, fault))?);
        if self.found.rows.is_empty() { Err(table.about.fault("it holds a header but no rows")) } else { Ok(()) }
    }

    /// The columns, in words.
    pub(crate) fn account(&self) -> String {
        self.table.about.account_of_groups(&self.chosen)
    }
}
