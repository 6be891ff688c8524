//! What the graph formats have in common: nodes with attributes, and edges with a direction.

use indexmap::{IndexMap, IndexSet};

use crate::columns::Column;
use crate::spelling::quoted;

/// A fault, and the byte at which it is.
pub(super) type ParseError = (usize, String);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) ends: [u32; 2],
    pub(crate) mutual: bool,
    /// Its byte while the text is parsed, and then its line.
    pub(crate) place: usize,
}

/// What a format says about the weights of its edges.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Weights {
    /// Nothing: they are an attribute like any other.
    #[default]
    Attribute,
    /// An edge has a `weight`, which is 1 unless it is stated.
    Named,
    /// The same, but the file does not name it, so any name will do.
    Unnamed,
}

#[derive(Debug, Default)]
pub(crate) struct Document {
    pub(crate) ids: IndexSet<String, foldhash::fast::RandomState>,
    /// Which nodes were declared, and not only named by an edge.
    declared: Vec<bool>,
    attributes: IndexMap<String, Attribute>,
    pub(crate) edges: Vec<Edge>,
    edge_attributes: IndexMap<String, Attribute>,
    /// The direction of a graph without edges.
    pub(crate) undirected: bool,
    /// Whether some edge has its format's usual direction, because the file states none.
    pub(crate) assumes_direction: bool,
    pub(crate) weights: Weights,
    /// Which nodes are the sources, where the file says that it is two-mode.
    pub(crate) sources: Option<Vec<bool>>,
    /// Whether it was a matrix or lists, whose rows and columns may be different kinds of node.
    pub(crate) is_tabular: bool,
    /// The columns of a two-mode matrix. They are targets even where they have no entry.
    pub(crate) targets: Vec<u32>,
    pub(crate) has_semicolons: bool,
    /// Whether the format's ids are mere numbering, so that `label` is the better name.
    pub(crate) prefers_labels: bool,
}

#[derive(Debug, Default)]
struct Attribute {
    default: Option<String>,
    values: Vec<(u32, String)>,
}

impl Document {
    pub(super) fn node(&mut self, id: &str) -> u32 {
        let node = self.ids.get_index_of(id).unwrap_or_else(|| self.ids.insert_full(id.to_owned()).0);
        self.declared.resize(self.ids.len(), false);
        node as u32
    }

    pub(super) fn declare(&mut self, id: &str) -> Result<u32, String> {
        let node = self.node(id);
        match std::mem::replace(&mut self.declared[node as usize], true) {
            _ if id.is_empty() => Err("a node has an empty id".into()),
            true => Err(format!("node {} is declared twice", quoted(id))),
            false => Ok(node),
        }
    }

    pub(super) fn is_declared(&self, node: u32) -> bool {
        self.declared[node as usize]
    }

    pub(super) fn add_edge(&mut self, ends: [u32; 2], mutual: bool, place: usize) {
        self.edges.push(Edge { ends, mutual, place });
    }

    pub(super) fn set(&mut self, node: u32, name: &str, value: String) {
        entry(&mut self.attributes, name).values.push((node, value));
    }

    pub(super) fn set_default(&mut self, name: &str, value: String) {
        entry(&mut self.attributes, name).default = Some(value);
    }

    /// Sets an attribute of the last edge.
    pub(super) fn set_on_edge(&mut self, name: &str, value: &str) {
        let edge = self.edges.len().saturating_sub(1) as u32;
        entry(&mut self.edge_attributes, name).values.push((edge, value.trim().to_owned()));
    }

    pub(super) fn set_edge_default(&mut self, name: &str, value: String) {
        entry(&mut self.edge_attributes, name).default = Some(value);
    }

    pub(crate) fn edge_attribute_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.edge_attributes.keys().map(String::as_str)
    }

    /// Each edge's value of the attribute at this position among the names, empty where it has none.
    pub(crate) fn edge_values(&self, attribute: usize) -> Vec<&str> {
        self.edge_attributes[attribute].spread(self.edges.len())
    }

    /// An edge that has two values of an attribute, as in a graph that changes over time: its line, and the fault.
    pub(crate) fn edge_conflict(&self, attribute: usize) -> Option<(usize, String)> {
        let (name, attribute) = self.edge_attributes.get_index(attribute)?;
        let last = attribute.spread(self.edges.len());
        let differs = |a: &str, b: &str| a != b && a.parse::<f64>().ok().is_none_or(|number| b.parse() != Ok(number));
        let (edge, value) = attribute.values.iter().find(|(edge, value)| differs(last[*edge as usize], value))?;
        let [name, first, second] = [name, value.as_str(), last[*edge as usize]].map(quoted);
        let fault = format!("the edge has two values of {name}, {first} and {second}; export one point in time");
        Some((self.edges[*edge as usize].place, fault))
    }

    /// Each node's value of an attribute, empty where it has none. `id` is the format's own id.
    pub(crate) fn values(&self, column: &Column) -> Option<Vec<&str>> {
        match column.among(self.attributes.keys().map(String::as_str)) {
            Some(at) if column.to_string() != "id" => Some(self.attributes[at].spread(self.ids.len())),
            _ => column.among(["id"].into_iter()).map(|_| self.ids.iter().map(String::as_str).collect()),
        }
    }

    /// A node that has two values of an attribute, as in a graph that changes over time.
    pub(crate) fn conflict(&self, column: &Column) -> Option<String> {
        let attribute = &self.attributes[column.among(self.attributes.keys().map(String::as_str))?];
        let last = attribute.spread(self.ids.len());
        let (node, value) = attribute.values.iter().find(|(node, value)| last[*node as usize] != value)?;
        let [node, first, second] = [&self.ids[*node as usize], value.as_str(), last[*node as usize]].map(quoted);
        Some(format!(
            "node {node} has two values of {}, {first} and {second}; export one point in time",
            quoted(&column.to_string())
        ))
    }

    /// The edge attributes, for a message.
    pub(crate) fn edge_listing(&self) -> String {
        listing(&self.edge_attributes, "edge")
    }

    /// The ways to name the nodes, the usual one first: ids, and labels or names if they are unique.
    pub(crate) fn namings(&self) -> Vec<Vec<&str>> {
        let ids: Vec<&str> = self.ids.iter().map(String::as_str).collect();
        let unique = ["label", "name"]
            .into_iter()
            .filter_map(|name| self.values(&name.into()))
            .filter(|names| repeated(names).is_none());
        let mut namings: Vec<Vec<&str>> = unique.collect();
        namings.insert(if self.prefers_labels { namings.len() } else { 0 }, ids);
        namings
    }

    /// The node attributes, for a message.
    pub(crate) fn listing(&self) -> String {
        listing(&self.attributes, "node")
    }

    pub(crate) fn is_undirected(&self) -> bool {
        if self.edges.is_empty() { self.undirected } else { self.edges.iter().all(|edge| edge.mutual) }
    }
}

impl Attribute {
    fn spread(&self, owners: usize) -> Vec<&str> {
        let mut values = vec![self.default.as_deref().unwrap_or(""); owners];
        for (owner, value) in &self.values {
            values[*owner as usize] = value;
        }
        values
    }
}

fn entry<'a>(attributes: &'a mut IndexMap<String, Attribute>, name: &str) -> &'a mut Attribute {
    let at = attributes
        .get_index_of(name)
        .unwrap_or_else(|| attributes.insert_full(name.to_owned(), Attribute::default()).0);
    &mut attributes[at]
}

fn listing(attributes: &IndexMap<String, Attribute>, owner: &str) -> String {
    let names: Vec<String> = attributes.keys().take(20).map(|name| quoted(name)).collect();
    if names.is_empty() {
        format!("its {owner}s have no attributes")
    } else {
        format!("its {owner} attributes are {}", names.join(", "))
    }
}

/// A name that is empty or stands twice.
pub(crate) fn repeated<'a>(names: &[&'a str]) -> Option<&'a str> {
    let mut seen = foldhash::HashSet::default();
    names.iter().copied().find(|name| name.is_empty() || !seen.insert(*name))
}

/// Whether a format's word for a direction means directed.
pub(super) fn is_directed(word: &str) -> Result<bool, String> {
    match word.trim().to_lowercase().as_str() {
        "directed" | "true" | "1" => Ok(true),
        "undirected" | "mutual" | "false" | "0" => Ok(false),
        _ => Err(format!("the direction {} is neither directed nor undirected", quoted(word))),
    }
}
