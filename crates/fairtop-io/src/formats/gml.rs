//! GML: nested lists of keys and values.

use std::borrow::Cow;

use super::document::{Document, ParseError, is_directed};
use crate::limits;
use crate::spelling::quoted;

enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Text(&'a str),
}

enum Item<'a> {
    Value(&'a str, Cow<'a, str>),
    List(&'a str),
}

struct GmlParser<'a> {
    text: &'a str,
    at: usize,
    /// Where the last token starts.
    start: usize,
}

impl<'a> GmlParser<'a> {
    fn fault<T>(&self, message: impl Into<String>) -> Result<T, ParseError> {
        Err((self.start, message.into()))
    }

    fn token(&mut self) -> Result<Option<Token<'a>>, ParseError> {
        let mut rest = self.text[self.at..].trim_start();
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start();
        }
        self.start = self.text.len() - rest.len();
        let (token, length) = match rest.as_bytes().first() {
            None => return Ok(None),
            Some(b'[') => (Token::Open, 1),
            Some(b']') => (Token::Close, 1),
            Some(b'"') => match rest[1..].find('"') {
                Some(length) => (Token::Text(&rest[1..=length]), length + 2),
                None => return self.fault("a quote is opened and never closed"),
            },
            Some(_) => {
                let length =
                    rest.find(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"')).unwrap_or(rest.len());
                (Token::Word(&rest[..length]), length)
            }
        };
        self.at = self.start + length;
        Ok(Some(token))
    }

    /// The next item of a list at `depth`, or `None` at its end.
    fn item(&mut self, depth: usize) -> Result<Option<Item<'a>>, ParseError> {
        let key = match self.token()? {
            Some(Token::Word(key)) => key,
            Some(Token::Close) if depth > 0 => return Ok(None),
            None if depth == 0 => return Ok(None),
            None => return self.fault("the file ends inside a list, so it is truncated"),
            Some(_) => return self.fault("expected a key"),
        };
        match self.token()? {
            Some(Token::Open) if depth < limits::NESTING => Ok(Some(Item::List(key))),
            Some(Token::Open) => self.fault(format!("lists are nested deeper than the limit of {}", limits::NESTING)),
            Some(Token::Word(value)) => Ok(Some(Item::Value(key, value.into()))),
            Some(Token::Text(value)) => Ok(Some(Item::Value(key, html_escape::decode_html_entities(value)))),
            None => self.fault("the file ends after a key, so it is truncated"),
            Some(Token::Close) => self.fault(format!("the key {} has no value", quoted(key))),
        }
    }

    /// The plain values of the rest of a list at `depth`; lists within it are passed over.
    fn values(&mut self, depth: usize) -> Result<Vec<(&'a str, Cow<'a, str>)>, ParseError> {
        let mut values = Vec::new();
        let mut level = depth;
        while level >= depth {
            match self.item(level)? {
                Some(Item::Value(key, value)) if level == depth => values.push((key, value)),
                Some(Item::Value(..)) => {}
                Some(Item::List(_)) => level += 1,
                None => level -= 1,
            }
        }
        Ok(values)
    }

    fn graph(&mut self) -> Result<Document, ParseError> {
        let mut document = Document::default();
        let mut directed = None;
        let mut own_directions = Vec::new();
        while let Some(item) = self.item(1)? {
            let (kind, start) = match item {
                Item::List(kind) => (kind, self.start),
                Item::Value(key, value) => {
                    if key == "directed" {
                        directed = Some(is_directed(&value).or_else(|fault| self.fault(fault))?);
                    }
                    continue;
                }
            };
            let values = self.values(2)?;
            let get = |name: &str| {
                let value = values.iter().find(|(key, _)| *key == name).map(|(_, value)| value.as_ref());
                value.ok_or_else(|| (start, format!("the {kind} has no {name}")))
            };
            if kind == "node" {
                let node = document.declare(get("id")?).map_err(|message| (start, message))?;
                for (key, value) in values.iter().filter(|(key, _)| *key != "id") {
                    document.set(node, key, value.to_string());
                }
            } else if kind == "edge" {
                let ends = [document.node(get("source")?), document.node(get("target")?)];
                document.add_edge(ends, false, start);
                own_directions.push(get("directed").ok().map(is_directed).transpose().map_err(|fault| (start, fault))?);
                for (key, value) in values.iter().filter(|(key, _)| !matches!(*key, "source" | "target" | "directed")) {
                    document.set_on_edge(key, value);
                }
            }
        }
        for edge in &document.edges {
            if let Some(&node) = edge.ends.iter().find(|&&node| !document.is_declared(node)) {
                return Err((
                    edge.place,
                    format!("the edge names node {}, which is not declared", quoted(&document.ids[node as usize])),
                ));
            }
        }
        for (edge, own) in document.edges.iter_mut().zip(own_directions) {
            edge.mutual = own.or(directed) != Some(true);
        }
        // GML says nothing where a graph is undirected.
        document.undirected = directed != Some(true);
        document.prefers_labels = true;
        Ok(document)
    }
}

/// Whether the text starts like GML: perhaps some keys and values, then `graph [`.
pub(super) fn is_gml(head: &str) -> bool {
    let mut parser = GmlParser { text: head, at: 0, start: 0 };
    let list = (0..16).map_while(|_| parser.item(0).ok()?).find(|item| matches!(item, Item::List(_)));
    matches!(list, Some(Item::List("graph")))
}

pub(super) fn parse(text: &str) -> Result<Document, ParseError> {
    let mut parser = GmlParser { text, at: 0, start: 0 };
    let mut document = None;
    while let Some(item) = parser.item(0)? {
        match item {
            Item::List("graph") if document.is_some() => return parser.fault("the file holds more than one graph"),
            Item::List("graph") => document = Some(parser.graph()?),
            Item::List(_) => drop(parser.values(1)?),
            Item::Value(..) => {}
        }
    }
    document.map_or_else(|| parser.fault("the file holds no graph"), Ok)
}
