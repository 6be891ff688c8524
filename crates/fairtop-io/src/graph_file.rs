//! The nodes and edges of a file in a graph format.

use fairtop::{Direction, GraphBuilder, Key, Message, Param, message};

use crate::error::quoted;
use crate::failure::{Failure, Result};
use crate::formats::Document;
use crate::formats::document::repeated;
use crate::table::Cell;
use crate::{Column, Layout};

/// Adds a document's nodes under these `names`, and its edges. Returns the keys of the nodes.
pub(crate) fn add(
    file: &str,
    document: &Document,
    names: &[&str],
    layout: &Layout,
    builder: &mut GraphBuilder,
    notes: &mut Vec<Message>,
) -> Result<Vec<Key>> {
    let keys: Vec<Key> = names.iter().map(|name| builder.key(name)).collect();
    for &key in &keys {
        builder.add_node(key);
    }
    let weights = layout.weight.as_ref().map(|column| weights(file, document, column)).transpose()?;
    let mirrors =
        !document.is_undirected() && layout.direction.is_none_or(|direction| direction == Direction::Directed);
    let mut sink = builder.edges();
    for (at, edge) in document.edges.iter().enumerate() {
        let [source, target] = edge.ends.map(|node| keys[node as usize]);
        let arcs = 1 + usize::from(edge.mutual && mirrors && source != target);
        for (source, target) in [(source, target), (target, source)].into_iter().take(arcs) {
            if layout.is_weighted() {
                sink.push_weighted(source, target, weights.as_ref().map_or(1.0, |weights| weights[at]));
            } else {
                sink.push(source, target);
            }
        }
    }
    let differs = |name: &&str| {
        let values = document.edge_values(&(*name).into()).unwrap_or_default();
        values.iter().any(|value| !value.is_empty() && value.parse() != Ok(1.0))
    };
    if let Some(name) = ["weight", "value"].into_iter().find(differs).filter(|_| !layout.is_weighted()) {
        notes.push(message!(
            "{file}: the edge weights are not used, so the graph is read as unweighted; for them, give ",
            Param::WeightColumn,
            " {name}"
        ));
    }
    Ok(keys)
}

fn weights(file: &str, document: &Document, column: &Column) -> Result<Vec<f64>> {
    let name = quoted(&column.to_string());
    let missing = || {
        Failure::about(
            file,
            message!(Param::WeightColumn, " {name} is not an edge attribute; ", document.edge_listing()),
        )
    };
    let values = document.edge_values(column).ok_or_else(missing)?.into_iter().zip(&document.edges);
    values
        .map(|(value, edge)| Cell::Text(value).amount("weight").map_err(|fault| Failure::at(file, edge.place, fault)))
        .collect()
}

/// The names of a document's nodes: the attribute asked for, or the naming that others know best.
pub(crate) fn names<'a>(
    file: &str,
    document: &'a Document,
    column: Option<&Column>,
    is_known: impl Fn(&str) -> bool,
) -> Result<Vec<&'a str>> {
    let Some(column) = column else {
        let namings = document.namings().into_iter().rev();
        return Ok(namings.max_by_key(|names| names.iter().filter(|name| is_known(name)).count()).unwrap_or_default());
    };
    let fault =
        |cause: String| Failure::about(file, message!(Param::NodeColumn, " ", quoted(&column.to_string()), " {cause}"));
    let names =
        document.values(column).ok_or_else(|| fault(format!("is not a node attribute; {}", document.listing())))?;
    match repeated(&names) {
        Some("") => Err(fault("cannot name the nodes: some have none".into())),
        Some(name) => Err(fault(format!("cannot name the nodes: two are called {}", quoted(name)))),
        None => Ok(names),
    }
}
