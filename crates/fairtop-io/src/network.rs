//! Reading a graph together with its groups.

use std::io::Cursor;
use std::path::Path;

use fairtop::{Direction, Graph, GraphBuilder, Groups, Key, KeyMap, Message, NodeId, NoteCode, Param, message};

use crate::edge_file::{self, EdgesRead, KnownNames};
use crate::failure::{Failure, Result};
use crate::formats::{self, Document, Input, Origin, adjacency};
use crate::graph_file::GraphFile;
use crate::group_file::{Assignments, GroupTable};
use crate::members::Members;
use crate::source::Source;
use crate::stamp::unchanged;
use crate::table::{Shape, Table};
use crate::{Column, Format, LatestTimes, Layout, NodeTexts, TextByNode, checks, graph_file};

/// A graph, its groups if any were given, and what the user should know about how they were read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Network {
    /// The graph.
    pub graph: Graph,
    /// The groups.
    pub groups: Option<Groups>,
    /// Each node's base score, if those were asked for.
    pub base: Option<Vec<f64>>,
    /// The control and the names, if those were asked for.
    pub texts: NodeTexts,
    /// When each node has its latest row, if [that was asked for](Layout::latest_times).
    pub latest_times: Option<LatestTimes>,
    /// Guesses that were made, and signs of trouble.
    pub notes: Vec<String>,
    /// The same, with their options as values.
    pub remarks: Vec<Message>,
    /// For each file, which of its columns were read.
    pub account: Vec<String>,
}

/// The group file, read as far as it can be without the edges.
enum GroupFile {
    Table(Box<GroupTable>),
    Document(String, Box<Document>),
}

/// What a file gives the nodes.
struct NodeData {
    file: String,
    /// Its first row, for a message, and the columns that were read.
    listing: String,
    account: String,
    assignments: Assignments,
}

impl NodeData {
    fn listed(&self, graph: &Graph, keys: &KeyMap) -> Vec<bool> {
        let mut listed = vec![false; graph.node_count()];
        for key in self.assignments.keys() {
            listed[keys.node(key).index()] = true;
        }
        listed
    }

    fn resolve(
        self,
        graph: &Graph,
        keys: &KeyMap,
        layout: &Layout,
        notes: &mut Vec<Message>,
    ) -> Result<(Option<Groups>, Option<Vec<f64>>, NodeTexts)> {
        let texts = self.assignments.texts(&self.file, graph, keys)?;
        let base = self.assignments.base(&self.file, graph, keys, layout.absent_base.unwrap_or(1.0), notes)?;
        Ok((self.assignments.into_groups(&self.file, graph, keys, notes)?, base, texts))
    }
}

impl Layout {
    /// Reads a graph, and its groups from a file or from node attributes. `-` is standard input.
    pub fn load(&self, edges: &Path, groups: Option<&Path>) -> Result<Network> {
        let has_own_groups = groups.is_none() && self.finds_groups_in(edges);
        let (layout, groups) =
            (self.clone().groups_beside_edges(has_own_groups), groups.or(has_own_groups.then_some(edges)));
        unchanged([edges].into_iter().chain(groups), || {
            let edges = Origin::of(edges, &self.monitor)?;
            layout.load_from(edges, groups.map(|path| Origin::of(path, &self.monitor)).transpose()?)
        })
    }

    /// Like [`load`](Self::load), from memory. Messages call the files `edges` and `groups`.
    ///
    /// ```
    /// let network = fairtop_io::Layout::new().load_bytes(b"from;to\nann;bo\n", Some(b"ann,f\nbo,m\n"))?;
    /// assert_eq!((network.graph.node_count(), network.groups.unwrap().count()), (2, 2));
    /// # Ok::<(), fairtop_io::Failure>(())
    /// ```
    pub fn load_bytes(&self, edges: &[u8], groups: Option<&[u8]>) -> Result<Network> {
        let open = |name: &str, bytes: &[u8]| {
            Source::decoded(name.into(), Box::new(Cursor::new(bytes.to_vec())), 0, &self.monitor).map(Origin::Stream)
        };
        self.clone()
            .groups_beside_edges(false)
            .load_from(open("edges", edges)?, groups.map(|bytes| open("groups", bytes)).transpose()?)
    }

    /// Reads the groups and the base scores of a graph that is built already. Nodes that it lacks are left out, and noted.
    pub fn load_groups(
        &self,
        path: &Path,
        graph: &Graph,
        notes: &mut Vec<Message>,
    ) -> Result<(Groups, Option<Vec<f64>>)> {
        self.load_node_data(path, graph, notes).map(|(groups, base, _)| (groups, base))
    }

    /// Like [`load_groups`](Self::load_groups), with the control and the names too.
    pub fn load_node_data(
        &self,
        path: &Path,
        graph: &Graph,
        notes: &mut Vec<Message>,
    ) -> Result<(Groups, Option<Vec<f64>>, NodeTexts)> {
        let mut builder = GraphBuilder::new();
        for node in graph.nodes() {
            builder.add_node(builder.key(&graph.stored_name(node)));
        }
        let given = unchanged([path], || {
            let layout = self.clone().groups_beside_edges(false);
            let opened = layout.open_groups(Origin::of(path, &self.monitor)?, &builder, notes)?;
            self.finish_groups(opened, &mut builder, notes)
        })?;
        let (union, keys) = builder.finish(Direction::Directed)?;
        let places: Vec<NodeId> = graph.nodes().filter_map(|node| union.find(&graph.stored_name(node))).collect();

        let listed = given.listed(&union, &keys);
        let own_listed: Vec<bool> = places.iter().map(|place| listed[place.index()]).collect();
        let NodeData { file, listing, .. } = &given;
        checks::overlap(graph, &own_listed, file, listing, notes)?;
        let unknown = union.node_count() - graph.node_count();
        let is_mostly_unknown = unknown * 4 > 3 * listed.iter().filter(|&&listed| listed).count();
        if is_mostly_unknown && own_listed.contains(&false) {
            return Err(Failure::about(
                file,
                message!("{unknown} of its nodes are not in the graph; check ", Param::NodeColumn, "{listing}"),
            ));
        }
        notes.extend((unknown > 0).then(|| {
            message!(NoteCode::NodeNames, "{file}: {unknown} of its nodes are not in the graph, and are left out")
        }));
        let (groups, base, texts) = given.resolve(&union, &keys, self, notes)?;
        let names: Vec<&str> = groups.iter().flat_map(|all| all.ids().map(|group| all.name(group))).collect();
        let codes = places.iter().map(|&place| groups.as_ref().map(|all| all.of(place).index() as u32));
        Ok((
            Groups::from_codes(&names, codes)?,
            base.map(|base| places.iter().map(|place| base[place.index()]).collect()),
            NodeTexts::new(
                [texts.control, texts.names]
                    .map(|all| all.map(|all| TextByNode::new(places.iter().map(|&place| all.of(place))))),
            ),
        ))
    }

    /// A network without edges, for a ranking that is given: the [`nodes`](Self::nodes), and those of the group file.
    pub fn load_without_edges(&self, groups: &Path) -> Result<Network> {
        let mut builder = GraphBuilder::new();
        let ranked: Vec<Key> = self.nodes.iter().map(|name| builder.key(name)).collect();
        ranked.iter().for_each(|&key| builder.add_node(key));
        let mut notes = Vec::new();
        let given = unchanged([groups], || {
            let layout = self.clone().groups_beside_edges(false);
            let opened = layout.open_groups(Origin::of(groups, &self.monitor)?, &builder, &mut notes)?;
            self.finish_groups(opened, &mut builder, &mut notes)
        })?;
        let (graph, keys) = builder.finish(Direction::Directed)?;
        let account = vec![format!("{}: {}", given.file, given.account)];
        let (groups, base, texts) = given.resolve(&graph, &keys, self, &mut notes)?;
        let words = notes.iter().map(ToString::to_string).collect();
        Ok(Network { graph, groups, base, texts, latest_times: None, notes: words, remarks: notes, account })
    }

    fn load_from(&self, edges: Origin, groups: Option<Origin>) -> Result<Network> {
        self.check_span()?;
        self.check_members()?;
        let file = edges.name().to_owned();
        let mut builder = GraphBuilder::new().self_loops(self.self_loops);
        let mut notes = Vec::new();
        let input = self.open_edges(edges, &mut notes)?;
        let group_file = groups.map(|origin| self.open_groups(origin, &builder, &mut notes)).transpose()?;

        let is_edge_list = matches!(input, Input::Table(_, None));
        let (read, own) = match input {
            Input::Document(document) => {
                self.add_document(&file, &document, group_file.as_ref(), &mut builder, &mut notes)?
            }
            Input::Table(table, matrix) => {
                (self.add_table(*table, matrix, group_file.as_ref(), &mut builder, &mut notes)?, None)
            }
        };
        let given = group_file.map(|groups| self.finish_groups(groups, &mut builder, &mut notes)).transpose()?;
        for name in &self.nodes {
            builder.add_node(builder.key(name));
        }
        if builder.is_empty() {
            return Err(Failure::about(&file, "it holds no edges, so the graph has no nodes"));
        }
        self.monitor.report("building the graph", 0, 0);
        let direction =
            self.direction.unwrap_or(if read.undirected { Direction::Undirected } else { Direction::Directed });
        let (graph, keys) = builder.finish(direction).map_err(|error| Failure::about(&file, error.to_string()))?;
        if is_edge_list {
            if graph.edge_count() + graph.self_loops() == 0 {
                return Err(Failure::about(&file, "it holds no edges"));
            }
            if self.format != Some(Format::Edges) {
                let has_group = |node| {
                    given.as_ref().is_some_and(|given| given.assignments.keys().any(|key| keys.node(key) == node))
                };
                notes.extend(checks::missing_ends(&graph, &file, has_group)?);
            }
            notes.extend(read.hints.doubts(&graph, &file, self.direction.is_some()));
            notes.extend(checks::stray_names(&graph).map(|note| message!(NoteCode::NodeNames, note)));
        }

        let mut account = vec![format!("{file}: {}", read.account)];
        if let Some(given) = &given {
            checks::overlap(&graph, &given.listed(&graph, &keys), &given.file, &given.listing, &mut notes)?;
        }
        let given = given.or(own);
        account.extend(given.as_ref().map(|given| format!("{}: {}", given.file, given.account)));
        let (groups, base, texts) =
            given.map(|given| given.resolve(&graph, &keys, self, &mut notes)).transpose()?.unwrap_or_default();
        let groups = match groups {
            Some(groups) if graph.is_two_mode() => {
                Some(groups.eligible(graph.nodes().filter(|&node| !graph.is_source(node)))?)
            }
            groups => groups,
        };
        Ok(Network {
            texts,
            latest_times: read.times.map(|times| times.by_node(&graph, &keys)),
            graph,
            groups,
            base,
            notes: notes.iter().map(ToString::to_string).collect(),
            remarks: notes,
            account,
        })
    }

    /// Opens the edge file. A matrix or an adjacency list is read whole, as a document.
    fn open_edges(&self, origin: Origin, notes: &mut Vec<Message>) -> Result<Input> {
        let mut table = match formats::open(origin, Shape::Edges, self, notes)? {
            Input::Table(table, None) => table,
            Input::Document(_) if self.names_ends() || self.header.is_some() => {
                let columns = message!(Param::SourceColumn, " or ", Param::TargetColumn);
                return Err(fairtop::Fault::setting(message!("a graph format has no header and no ", columns)).into());
            }
            _ if self.members.iter().any(Column::is_required) => {
                return Err(
                    fairtop::Fault::setting(message!("a graph format has no columns for ", Param::Members)).into()
                );
            }
            other => return Ok(other),
        };
        let is_edge_list = self.names_ends() || !self.members.is_empty();
        let format = match self.format {
            Some(format) => format,
            None if is_edge_list => Format::Edges,
            None => adjacency::detect(&table, self)?,
        };
        let has_semicolons = table.notation(self).has_semicolons;
        let mut document = match format {
            Format::Edges => return Ok(Input::Table(table, None)),
            Format::Matrix => adjacency::read_matrix(&mut table, self.two_mode)?,
            Format::AdjacencyList => adjacency::read_lists(&mut table, self.header == Some(true))?,
        };
        document.has_semicolons = has_semicolons;
        if self.format.is_none() {
            let file = &table.about.name;
            notes.push(message!(
                NoteCode::FormatGuessed,
                "{file}: it is read as an adjacency matrix; if it is an edge list, give ",
                Param::Format,
                " edges"
            ));
        }
        Ok(Input::Document(Box::new(document)))
    }

    fn add_table(
        &self,
        mut table: Table,
        matrix: Option<formats::Matrix>,
        groups: Option<&GroupFile>,
        builder: &mut GraphBuilder,
        notes: &mut Vec<Message>,
    ) -> Result<EdgesRead> {
        let asked = [
            (self.groups.iter().any(Column::is_required), Param::GroupColumn),
            (self.node.iter().any(Column::is_required), Param::NodeColumn),
            (self.base.is_some(), Param::BaseColumn),
            (self.control.is_some(), Param::ControlColumn),
            (self.name.is_some(), Param::NameColumn),
        ];
        if let Some((_, param)) = asked.into_iter().find(|&(given, _)| given && groups.is_none()) {
            return Err(table.about.fault(message!(
                "an edge list has no node attributes; ",
                param,
                " needs ",
                Param::Groups,
                " FILE"
            )));
        }
        table.about.header = table.about.header.or(self.header);
        if let Some(columns) = table.about.member_columns(self)? {
            let read = Members::read(&mut table, &columns, self)?.add_to(builder, self);
            notes.append(&mut table.about.notes);
            return Ok(read);
        }
        if let Some(GroupFile::Table(groups)) = groups
            && let names @ [_, ..] = &table.about.doubtful_names(self)[..]
        {
            let listed = groups.listed_among(names, builder);
            table.about.set_known_nodes(listed);
        }
        let known = match groups {
            Some(GroupFile::Table(groups)) => {
                Some(KnownNames { text_names: builder.text_names(), doubtful: groups.doubtful_names() })
            }
            _ => None,
        };
        let mut read = edge_file::read(&mut table, matrix, self, builder, known.as_ref())?;
        if let Some(matrix) = matrix {
            for node in 1..=matrix.shape[usize::from(self.target.as_ref().and_then(Column::position) != Some(1))] {
                builder.add_node(Key::of_number(node).unwrap_or_else(|| builder.key(&node.to_string())));
            }
            read.undirected = matrix.symmetric;
        }
        notes.append(&mut table.about.notes);
        Ok(read)
    }

    /// Adds a document's nodes and edges. Without a group file, its node attributes give the labels.
    fn add_document(
        &self,
        file: &str,
        document: &Document,
        groups: Option<&GroupFile>,
        builder: &mut GraphBuilder,
        notes: &mut Vec<Message>,
    ) -> Result<(EdgesRead, Option<NodeData>)> {
        let table = if let Some(GroupFile::Table(table)) = groups { Some(table) } else { None };
        let listed: foldhash::HashSet<Key> = table.iter().flat_map(|table| table.found.keys()).collect();
        let is_listed = |name: &str| builder.knows(name) && listed.contains(&builder.key(name));
        // With a table of groups, the node column is one of that table.
        let name_attribute = if table.is_none() { self.node.as_ref() } else { None };
        let names = graph_file::names(file, document, name_attribute, is_listed)?;
        let (keys, read) = GraphFile { file, document, layout: self }.add(&names, builder, notes)?;
        let has_own = groups.is_none() && (!self.groups.is_empty() || self.base.is_some() || self.name.is_some());
        Ok((read, has_own.then(|| self.given_by(file, document, &keys)).transpose()?))
    }

    fn given_by(&self, file: &str, document: &Document, keys: &[Key]) -> Result<NodeData> {
        let columns: Vec<String> = self
            .groups
            .iter()
            .chain(&self.base)
            .chain(&self.control)
            .chain(&self.name)
            .map(|column| format!("{:?}", column.to_string()))
            .collect();
        Ok(NodeData {
            file: file.to_owned(),
            listing: String::new(),
            account: format!("the node attribute {}", columns.join(" and ")),
            assignments: Assignments::of_document(file, document, keys, self)?,
        })
    }

    fn open_groups(&self, origin: Origin, builder: &GraphBuilder, notes: &mut Vec<Message>) -> Result<GroupFile> {
        let file = origin.name().to_owned();
        match formats::open(origin, Shape::Labels, self, notes)? {
            Input::Table(table, None) => Ok(GroupFile::Table(Box::new(GroupTable::read(*table, self, builder)?))),
            Input::Table(..) => {
                Err(Failure::about(&file, "a matrix holds no labels; are the edge file and the group file swapped?"))
            }
            Input::Document(document) if self.groups.is_empty() && self.base.is_none() => Err(Failure::about(
                &file,
                message!("choose the label's attribute with ", Param::GroupColumn, "; ", document.listing()),
            )),
            Input::Document(document) => Ok(GroupFile::Document(file, document)),
        }
    }

    /// Reads the rest of the group file, and adds its nodes.
    fn finish_groups(
        &self,
        groups: GroupFile,
        builder: &mut GraphBuilder,
        notes: &mut Vec<Message>,
    ) -> Result<NodeData> {
        let given = match groups {
            GroupFile::Table(mut groups) => {
                groups.settle(builder)?;
                notes.append(&mut groups.table.about.notes);
                let about = &groups.table.about;
                NodeData {
                    file: about.name.clone(),
                    listing: format!("; {}", about.listing()),
                    account: groups.account(),
                    assignments: groups.found,
                }
            }
            GroupFile::Document(file, document) => {
                // Every small integer is known, which says nothing where the edges have names.
                let is_known =
                    |name: &str| builder.knows(name) && (builder.text_names() == 0 || name.parse::<u32>().is_err());
                let names = graph_file::names(&file, &document, self.node.as_ref(), is_known)?;
                self.given_by(&file, &document, &names.iter().map(|name| builder.key(name)).collect::<Vec<_>>())?
            }
        };
        for key in given.assignments.keys() {
            builder.add_node(key);
        }
        Ok(given)
    }
}
