//! JSON documents. One with nodes and links is a graph, as NetworkX, D3, Cytoscape and graphology write it. An array of
//! records is a table.

use std::io::Cursor;

use serde_json::value::RawValue;

use super::document::{Document, ParseError};
use crate::columns::Role;
use crate::failure::{Failure, Result};
use crate::source::{Source, text};
use crate::spelling::quoted;
use crate::table::json::{Object, damage, fields, is_json_lines, spelt};
use crate::table::{Shape, Table};

const LINKS: [&str; 2] = ["links", "edges"];

/// What a JSON file holds.
pub(super) enum Content {
    Table(Box<Table>),
    /// The whole file, for [`parse_graph`].
    Graph(Vec<u8>),
}

fn object(value: &RawValue) -> Option<Object<'_>> {
    serde_json::from_str(value.get()).ok()
}

fn array(value: &RawValue) -> Option<Vec<&RawValue>> {
    serde_json::from_str(value.get()).ok()
}

/// The byte of the `whole` text at which one of its values starts.
fn place(whole: &str, value: &RawValue) -> usize {
    value.get().as_ptr().addr() - whole.as_ptr().addr()
}

/// The object that holds the nodes and the links. Some writers put it under `graph` or `elements`.
fn graph_in<'a>(root: &Object<'a>) -> Option<Object<'a>> {
    let inner = ["graph", "elements"].into_iter().filter_map(|key| object(root.get(key)?));
    let is_graph = |found: &Object<'_>| found.contains_key("nodes") && LINKS.iter().any(|key| found.contains_key(*key));
    [root.clone()].into_iter().chain(inner).find(is_graph)
}

pub(super) fn open(source: &mut Source, shape: Shape) -> Result<Content> {
    let bytes = source.read_all()?;
    let whole = text(&bytes);
    let table = |records: Vec<u8>, lines| {
        Table::of_json(source.with_content(Box::new(Cursor::new(records)))?, lines)
            .map(|table| Content::Table(Box::new(table)))
    };
    if is_json_lines(&whole) {
        return table(bytes.clone(), None);
    }
    let root: &RawValue =
        serde_json::from_str(&whole).map_err(|error| Failure::at(&source.name, error.line(), damage(&error)))?;
    let members = object(root).unwrap_or_default();
    if graph_in(&members).is_some() {
        return Ok(Content::Graph(bytes.clone()));
    }
    let is_scalar = |value: &&RawValue| !value.get().starts_with(['[', '{']);
    let keys: Vec<&String> = members.keys().collect();
    let is_one_record = [Role::Source, Role::Node].iter().any(|role| role.among(&keys).is_some());
    let mut lists = members.values().filter_map(|value| array(value)).filter(|items| !items.iter().any(is_scalar));
    let records: Vec<(Option<&String>, &RawValue)> = match (array(root), lists.next(), lists.next()) {
        (Some(items), ..) if shape != Shape::Nodes && items.iter().all(is_scalar) => vec![(None, root)],
        (Some(items), ..) => items.into_iter().map(|item| (None, item)).collect(),
        (_, Some(items), None) if !members.contains_key("nodes") || shape != Shape::Edges => {
            items.into_iter().map(|item| (None, item)).collect()
        }
        _ if members.values().all(is_scalar) && is_one_record => vec![(None, root)],
        _ if members.values().all(is_scalar) && shape == Shape::Labels => {
            members.iter().map(|(node, &label)| (Some(node), label)).collect()
        }
        _ => {
            let fault = "this JSON is not read; give an object with \"nodes\" and \"links\", an array of records, or a record to a line";
            return Err(Failure::about(&source.name, fault));
        }
    };
    let (mut out, mut lines) = (String::new(), Vec::new());
    let (mut counted, mut line) = (0, 1);
    for (key, record) in records {
        let start = place(&whole, record).max(counted);
        line += memchr::memchr_iter(b'\n', &whole.as_bytes()[counted..start]).count();
        counted = start;
        lines.push(line);
        let flat = record.get().replace(['\n', '\r'], " ");
        out += &key
            .map_or_else(|| format!("{flat}\n"), |key| format!("[{},{flat}]\n", serde_json::Value::from(key.as_str())));
    }
    table(out.into_bytes(), Some(lines))
}

/// The fields of a node or a link, without the level under which some writers keep them.
fn attributes<'a>(whole: &str, record: &'a RawValue) -> Result<Object<'a>, ParseError> {
    let unnested = |key: String| {
        let own = ["data.", "attributes.", "metadata."].iter().find_map(|level| key.strip_prefix(level));
        own.map_or_else(|| key.clone(), str::to_owned)
    };
    let found = fields(record.get()).map_err(|fault| (place(whole, record), fault))?;
    let mut attributes = Object::new();
    found.into_iter().for_each(|(key, value)| _ = attributes.entry(unnested(key)).or_insert(value));
    Ok(attributes)
}

pub(super) fn parse_graph(whole: &str) -> Result<Document, ParseError> {
    let root: Object<'_> = serde_json::from_str(whole).map_err(|error| (0, damage(&error)))?;
    let graph = graph_in(&root).ok_or((0, "the JSON holds no graph".to_owned()))?;
    let mut document = Document::default();
    let nodes: Vec<(Option<String>, &RawValue)> = match (array(graph["nodes"]), object(graph["nodes"])) {
        (Some(nodes), _) => nodes.into_iter().map(|node| (None, node)).collect(),
        (_, Some(nodes)) => nodes.into_iter().map(|(id, node)| (Some(id), node)).collect(),
        _ => return Err((place(whole, graph["nodes"]), "the nodes of the JSON are no list".into())),
    };
    for (position, (id, record)) in nodes.into_iter().enumerate() {
        let mut own = attributes(whole, record)?;
        let is_bare = !record.get().starts_with('{');
        let stated = if is_bare { Some(record) } else { own.shift_remove("id").or_else(|| own.shift_remove("key")) };
        let id = id.or_else(|| stated.map(|id| spelt(id).into_owned()));
        document.prefers_labels |= id.is_none();
        let node = document
            .declare(&id.unwrap_or_else(|| position.to_string()))
            .map_err(|fault| (place(whole, record), fault))?;
        own.iter().filter(|_| !is_bare).for_each(|(name, value)| document.set(node, name, spelt(value).into_owned()));
    }

    let kind = root.get("options").and_then(|options| Some(spelt(object(options)?.get("type")?).into_owned()));
    let stated = graph.get("directed").or(root.get("directed")).map(|value| value.get() == "true");
    let directed = stated.or(kind.map(|kind| kind != "undirected"));
    document.undirected = directed == Some(false);
    let links = LINKS.iter().find_map(|key| graph.get(*key)).expect("a graph has links");
    let records = array(links).ok_or_else(|| (place(whole, links), "the links of the JSON are no list".to_owned()))?;
    add_links(whole, &records, directed, &mut document)?;
    Ok(document)
}

fn add_links(
    whole: &str,
    records: &[&RawValue],
    directed: Option<bool>,
    document: &mut Document,
) -> Result<(), ParseError> {
    // D3's links give the positions of their ends. Other writers give ids, which may be numbers too.
    let are_ids_names = document.ids.iter().all(|id| id.parse::<u64>().is_err());
    let by_name: foldhash::HashMap<String, usize> =
        document.values(&"name".into()).into_iter().flatten().map(str::to_owned).zip(0..).collect();
    for &record in records {
        let at = place(whole, record);
        let mut own = attributes(whole, record)?;
        let keys = [["source", "target"], ["from", "to"], ["source.id", "target.id"], ["1", "2"]];
        let keys = keys.into_iter().find(|keys| keys.iter().all(|key| own.contains_key(*key)));
        let keys = keys.ok_or_else(|| (at, "a link has no source and target".to_owned()))?;
        let find = |key: &str| {
            let id = spelt(own[key]);
            let position =
                own[key].get().parse().ok().filter(|&position| are_ids_names && position < document.ids.len());
            let node = document.ids.get_index_of(&*id).or(position).or_else(|| by_name.get(&*id).copied());
            node.map(|node| node as u32)
                .ok_or_else(|| (at, format!("the link names node {}, which is not declared", quoted(&id))))
        };
        let ends = [find(keys[0])?, find(keys[1])?];
        let is_true = |value: &RawValue| value.get() == "true";
        let own_direction =
            own.shift_remove("directed").map(is_true).or(own.shift_remove("undirected").map(|value| !is_true(value)));
        let directed = own_direction.or(directed);
        document.assumes_direction |= directed.is_none();
        document.add_edge(ends, directed == Some(false), at);
        for (name, value) in own.iter().filter(|(name, _)| !keys.contains(&name.as_str())) {
            document.set_on_edge(name, &spelt(value));
        }
    }
    Ok(())
}
