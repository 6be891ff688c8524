//! GraphML and GEXF. Nested graphs are flattened. Entities are never expanded or fetched.

use foldhash::HashMap;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::document::{Document, ParseError, Weights, is_directed};
use crate::limits;
use crate::spelling::quoted;

/// An open element, as far as it matters.
enum Open {
    Graph {
        /// `None` where it does not say.
        directed: Option<bool>,
    },
    Node(u32),
    Edge,
    /// The declaration of an attribute.
    Key {
        name: String,
        of_nodes: bool,
        of_edges: bool,
    },
    /// GEXF's list of declarations.
    Keys {
        of_nodes: bool,
    },
    /// An element whose text is a value of the attribute with this name.
    Value(String, String),
    Other,
}

#[derive(Default)]
struct XmlParser {
    document: Document,
    open: Vec<Open>,
    /// Attribute names by whether they are of nodes, and their id.
    names: HashMap<(bool, String), String>,
    graphs: usize,
    /// Whether the last node has its label from yEd. A group of nodes has several.
    has_yed_label: bool,
    /// Where the last event starts.
    place: usize,
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Result<Option<String>, String> {
    let found = element.try_get_attribute(name).map_err(|error| error.to_string())?;
    let value = found.map(|found| found.normalized_value(XmlVersion::Implicit1_0).map(String::from));
    value.transpose().map_err(|error| error.to_string())
}

impl XmlParser {
    fn start(&mut self, element: &BytesStart<'_>) -> Result<(), String> {
        let tag = element.local_name();
        let tag: &str = tag.as_ref();
        let get = |name| attribute(element, name);
        let need = |name| get(name)?.filter(|value| !value.is_empty()).ok_or_else(|| format!("<{tag}> has no {name}"));
        let owner = self.open.iter().rfind(|open| !matches!(open, Open::Other));
        let of_node = matches!(owner, Some(Open::Node(_)));
        let name_of = |id: String| self.names.get(&(of_node, id.clone())).cloned().unwrap_or(id);
        let opened = match (tag, owner) {
            _ if self.open.len() >= limits::NESTING => {
                return Err(format!("elements are nested deeper than the limit of {}", limits::NESTING));
            }
            ("graphml", _) => Open::Other,
            ("gexf", _) => {
                self.document.weights = Weights::Named;
                Open::Other
            }
            _ if self.open.is_empty() => {
                return Err(format!("the root element is {}, not graphml or gexf", quoted(tag)));
            }
            // yEd keeps a node's label among its graphics.
            ("NodeLabel", Some(Open::Value(..))) if !self.has_yed_label => Open::Value("label".into(), String::new()),
            (_, Some(Open::Value(..))) => Open::Other,
            ("graph", _) => {
                self.graphs += usize::from(self.open.len() == 1);
                let stated = get("edgedefault")?.or(get("defaultedgetype")?);
                let directed = stated.as_deref().map(is_directed).transpose()?;
                self.document.undirected = directed != Some(true);
                Open::Graph { directed }
            }
            ("attributes", _) => Open::Keys { of_nodes: get("class")?.as_deref() != Some("edge") },
            ("key", None) | ("attribute", Some(Open::Keys { .. })) => {
                let id = need("id")?;
                let domain = get("for")?;
                let name = get("attr.name")?.or(get("title")?).unwrap_or_else(|| id.clone());
                // In GEXF, this attribute stands for the edge's own weight.
                let is_weight = matches!(owner, Some(Open::Keys { of_nodes: false })) && id == "weight";
                let name = if is_weight && name.eq_ignore_ascii_case(&id) { id.clone() } else { name };
                let (of_nodes, of_edges) = match owner {
                    Some(&Open::Keys { of_nodes }) => (of_nodes, !of_nodes),
                    _ => ["node", "edge"]
                        .map(|kind| domain.as_deref().is_none_or(|domain| domain == kind || domain == "all"))
                        .into(),
                };
                self.names.extend(
                    [(true, of_nodes), (false, of_edges)]
                        .iter()
                        .filter(|kind| kind.1)
                        .map(|kind| ((kind.0, id.clone()), name.clone())),
                );
                Open::Key { name, of_nodes, of_edges }
            }
            ("default", Some(Open::Key { name, .. })) => Open::Value(name.clone(), String::new()),
            ("data", Some(Open::Node(_) | Open::Edge)) => Open::Value(name_of(need("key")?), String::new()),
            ("attvalue", Some(Open::Node(_) | Open::Edge)) => {
                Open::Value(name_of(need("for").or_else(|_| need("id"))?), get("value")?.unwrap_or_default())
            }
            ("node", Some(_)) => {
                let node = self.document.declare(&need("id")?)?;
                self.has_yed_label = false;
                if let Some(label) = get("label")? {
                    self.document.set(node, "label", label);
                }
                Open::Node(node)
            }
            ("edge", Some(_)) => {
                let stated = get("directed")?.or(get("type")?).as_deref().map(is_directed).transpose()?;
                let of_graph = |open: &Open| if let Open::Graph { directed } = open { *directed } else { None };
                let directed = stated.or_else(|| self.open.iter().rev().find_map(of_graph));
                self.document.assumes_direction |= directed.is_none();
                let mutual = directed != Some(true);
                let ends = [self.document.node(&need("source")?), self.document.node(&need("target")?)];
                self.document.add_edge(ends, mutual, self.place);
                if let Some(weight) = get("weight")? {
                    self.document.set_on_edge("weight", &weight);
                }
                Open::Edge
            }
            ("hyperedge", _) => return Err("hyperedges are not supported".into()),
            _ => Open::Other,
        };
        self.open.push(opened);
        if self.graphs > 1 { Err("the file holds more than one graph".into()) } else { Ok(()) }
    }

    fn end(&mut self) {
        let Some(Open::Value(name, value)) = self.open.pop() else { return };
        let mut owners = self.open.iter().rev().filter(|open| !matches!(open, Open::Other));
        match owners.next() {
            Some(Open::Value(..)) => {
                if let Some(&Open::Node(node)) = owners.next().filter(|_| !value.trim().is_empty()) {
                    self.document.set(node, &name, value.trim().to_owned());
                    self.has_yed_label = true;
                }
            }
            Some(&Open::Node(node)) => self.document.set(node, &name, value),
            Some(&Open::Key { of_nodes, of_edges, .. }) => {
                if of_edges {
                    self.document.set_edge_default(&name, value.trim().to_owned());
                }
                if of_nodes {
                    self.document.set_default(&name, value);
                }
            }
            _ => self.document.set_on_edge(&name, &value),
        }
    }

    fn text(&mut self, text: &str) {
        if let Some(Open::Value(_, value)) = self.open.last_mut() {
            value.push_str(text);
        }
    }

    /// Says whether more is to come.
    fn take(&mut self, event: Event<'_>) -> Result<bool, String> {
        match event {
            Event::Start(element) => self.start(&element)?,
            Event::Empty(element) => self.start(&element).map(|()| self.end())?,
            Event::End(_) => self.end(),
            Event::Text(text) => self.text(&text.xml10_content()),
            Event::CData(text) => self.text(&text.xml10_content()),
            Event::GeneralRef(name) => {
                self.text(
                    &quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))
                        .map_err(|error| error.to_string())?,
                );
            }
            Event::DocType(doctype) if doctype.xml10_content().contains("<!ENTITY") => {
                return Err("the file declares XML entities, which are not accepted".into());
            }
            Event::Eof if !self.open.is_empty() => {
                return Err("the file ends inside an element, so it is truncated".into());
            }
            Event::Eof if self.graphs == 0 => return Err("the file holds no graph".into()),
            Event::Eof => return Ok(false),
            _ => {}
        }
        Ok(true)
    }
}

/// The encoding that an XML declaration states, unless that is a Unicode one, which the bytes show.
pub(super) fn declared_encoding(bytes: &[u8]) -> Result<Option<&'static encoding_rs::Encoding>, String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let declaration = head.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>"));
    let label = declaration.and_then(|(inside, _)| inside.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label.filter(|label| !label.to_lowercase().starts_with("utf") && !label.ends_with("ascii"))
    else {
        return Ok(None);
    };
    let known = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    known.map(Some).ok_or_else(|| format!("the encoding {} is not known; save the file as UTF-8", quoted(label)))
}

pub(super) fn parse(text: &str) -> Result<Document, ParseError> {
    let mut reader = Reader::from_str(text);
    let mut parser = XmlParser::default();
    loop {
        let at = reader.buffer_position() as usize;
        parser.place = at;
        let event = reader.read_event().map_err(|error| (at, format!("the XML is damaged or truncated: {error}")))?;
        if !parser.take(event).map_err(|message| (at, message))? {
            return Ok(parser.document);
        }
    }
}
