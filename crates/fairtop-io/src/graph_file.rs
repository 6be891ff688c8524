//! The nodes and edges of a file in a graph format.

use fairtop::{Direction, GraphBuilder, Key, Message, NoteCode, Param, message, source_name};

use crate::checks::Hints;
use crate::columns::vocabulary::{WEIGHTS, plain};
use crate::columns::{Notation, NumberColumn, Quantity};
use crate::edge_file::{EdgesRead, has_no_times, negative_weights};
use crate::failure::{Failure, Result};
use crate::formats::Document;
use crate::formats::document::{Edge, Weights, repeated};
use crate::spelling::quoted;
use crate::table::Cell;
use crate::time::{LatestByKey, TimeFilter, TimeScale, TimesRead};
use crate::{Column, Layout};

/// A document, with what is needed to read its values and to speak of it.
#[derive(Clone, Copy)]
pub(crate) struct GraphFile<'a> {
    pub(crate) file: &'a str,
    pub(crate) document: &'a Document,
    pub(crate) layout: &'a Layout,
}

impl GraphFile<'_> {
    /// Adds the nodes under these `names`, and the edges. Returns the keys of the nodes, and how it was read.
    pub(crate) fn add(
        self,
        names: &[&str],
        builder: &mut GraphBuilder,
        notes: &mut Vec<Message>,
    ) -> Result<(Vec<Key>, EdgesRead)> {
        let Self { file, document, layout } = self;
        let sources = self.sources(names)?;
        let key = |(name, &is_source): (&&str, &bool)| {
            if is_source { builder.key(&source_name(name)) } else { builder.key(name) }
        };
        let keys: Vec<Key> = names.iter().zip(&sources).map(key).collect();
        for &key in &keys {
            builder.add_node(key);
        }
        let weights = layout.weight.as_ref().map(|column| self.weights(column, notes)).transpose()?;
        let mirrors =
            !document.is_undirected() && layout.direction.is_none_or(|direction| direction == Direction::Directed);
        let weighed = |column: &Column| format!(", weighed by {:?}", column.to_string());
        let mut account = format!("its edges{}", layout.weight.as_ref().map(weighed).unwrap_or_default());
        let times = self.times(&mut account, notes)?;
        let mut latest = LatestByKey::default();
        let mut sink = builder.edges();
        for (at, edge) in document.edges.iter().enumerate() {
            let [mut source, target] = edge.ends.map(|node| keys[node as usize]);
            if layout.two_mode && document.is_tabular {
                source = builder.key(&source_name(names[edge.ends[0] as usize]));
            }
            if let Some((_, times)) = &times {
                let Some(time) = times[at] else { continue };
                latest.see([source, target], time);
            }
            let arcs = 1 + usize::from(edge.mutual && mirrors && source != target);
            for (source, target) in [(source, target), (target, source)].into_iter().take(arcs) {
                if layout.is_weighted() {
                    sink.push_weighted(source, target, weights.as_ref().map_or(1.0, |weights| weights[at]));
                } else {
                    sink.push(source, target);
                }
            }
        }
        let mutual = document.edges.iter().filter(|edge| edge.mutual).count();
        if document.assumes_direction && layout.direction.is_none() {
            let (assumed, other) =
                if mutual > 0 { ("undirected", Param::Directed) } else { ("directed", Param::Undirected) };
            notes.push(message!(
                NoteCode::Direction,
                "{file}: it states no direction, so edges are read as {assumed}; see ",
                other
            ));
        } else if mirrors && mutual > 0 {
            notes.push(message!(
                NoteCode::Direction,
                "{file}: {mutual} of its edges are undirected, and count both ways"
            ));
        }
        if document.sources.is_some() && !layout.two_mode {
            notes.push(message!(
                NoteCode::TwoMode,
                "{file}: it says that it is two-mode, so only its second kind of node takes seats"
            ));
        }
        if !layout.is_weighted() {
            notes.extend(self.unused_weights());
        }
        let times =
            times.filter(|_| layout.keeps_latest_times).map(|(scale, _)| TimesRead { scale, latest: vec![latest] });
        Ok((keys, EdgesRead { undirected: document.is_undirected(), hints: Hints::default(), account, times }))
    }

    /// The scale of the times, if they are asked for, and the time of each edge that is in the span.
    fn times(self, account: &mut String, notes: &mut Vec<Message>) -> Result<Option<(TimeScale, Vec<Option<f64>>)>> {
        let Self { file, document, layout } = self;
        let Some(column) = &layout.time else { return Ok(None) };
        let name = quoted(&column.to_string());
        let attribute = match column.among(document.edge_attribute_names()) {
            Some(attribute) => attribute,
            None if !column.is_required() => return Ok(None),
            None if document.is_tabular => return Err(has_no_times(file)),
            None => {
                let fault = message!(Param::TimeColumn, " {name} is not an edge attribute; ", document.edge_listing());
                return Err(Failure::about(file, fault));
            }
        };
        if let Some((line, fault)) = document.edge_conflict(attribute) {
            return Err(Failure::at(file, line, fault));
        }
        let values = document.edge_values(attribute);
        let mut filter = TimeFilter::new(layout, TimeScale::of(values.iter().copied()))?;
        let admit =
            |(edge, text): (&Edge, &str)| filter.admit_text(text).map_err(|fault| Failure::at(file, edge.place, fault));
        let times = document.edges.iter().zip(values).map(admit).collect::<Result<_>>()?;
        *account += &filter.account(&name, notes).map_err(|fault| Failure::about(file, fault))?;
        Ok(Some((filter.scale(), times)))
    }

    /// Which nodes are only sources of a two-mode graph.
    fn sources(self, names: &[&str]) -> Result<Vec<bool>> {
        let Self { file, document, layout } = self;
        if let Some(stated) = &document.sources {
            return Ok(stated.clone());
        }
        let mut sources = vec![false; names.len()];
        if !layout.two_mode {
            return Ok(sources);
        }
        if let Some(stated) = self.stated_sides() {
            let Some(edge) =
                document.edges.iter().find(|edge| stated[edge.ends[0] as usize] == stated[edge.ends[1] as usize])
            else {
                return Ok(stated);
            };
            let [source, target] = edge.ends.map(|node| quoted(names[node as usize]));
            let fault = message!("the edge {source} -> {target} joins nodes of one kind, against ", Param::TwoMode);
            return Err(Failure::at(file, edge.place, fault));
        }
        if !document.targets.is_empty() {
            sources.fill(true);
            document.targets.iter().for_each(|&target| sources[target as usize] = false);
            return Ok(sources);
        }
        for edge in &document.edges {
            sources[edge.ends[0] as usize] = true;
        }
        for edge in &document.edges {
            let target = edge.ends[1] as usize;
            if sources[target] && !document.is_tabular {
                let name = quoted(names[target]);
                let fault = message!("node {name} is a target here and a source elsewhere, against ", Param::TwoMode);
                return Err(Failure::at(file, edge.place, fault));
            }
            sources[target] = false;
        }
        Ok(sources)
    }

    /// Which nodes are sources by the attribute `bipartite` of NetworkX, or `type` of igraph: those where it is 0 or false.
    fn stated_sides(self) -> Option<Vec<bool>> {
        let is_source = |value: &str| match value.trim().to_lowercase().as_str() {
            "0" | "0.0" | "false" => Some(true),
            "1" | "1.0" | "true" => Some(false),
            _ => None,
        };
        let sides =
            |name: &str| self.document.values(&name.into())?.into_iter().map(is_source).collect::<Option<Vec<bool>>>();
        ["bipartite", "type"]
            .into_iter()
            .filter_map(sides)
            .find(|sides| sides.contains(&true) && sides.contains(&false))
    }

    /// The position of the edge attribute that `column` names as the weights.
    pub(crate) fn weight_attribute(self, column: &Column) -> Option<usize> {
        let among = |column: &Column| column.among(self.document.edge_attribute_names());
        match self.document.weights {
            Weights::Unnamed => among(column).or_else(|| among(&"weight".into())),
            Weights::Named | Weights::Attribute => among(column),
        }
    }

    fn weights(self, column: &Column, notes: &mut Vec<Message>) -> Result<Vec<f64>> {
        let Self { file, document, .. } = self;
        if let Some(attribute) = self.weight_attribute(column) {
            return self.numbers(attribute, Quantity::Weight, notes);
        }
        let name = column.to_string();
        if document.weights == Weights::Unnamed || (document.weights == Weights::Named && plain(&name) == "weight") {
            notes.push(message!(
                NoteCode::Weights,
                "{file}: no edge states a weight, so each weighs 1; ",
                document.edge_listing()
            ));
            return Ok(vec![1.0; document.edges.len()]);
        }
        let fault =
            message!(Param::WeightColumn, " ", quoted(&name), " is not an edge attribute; ", document.edge_listing());
        Err(Failure::about(file, fault))
    }

    /// Each edge's value of an attribute.
    pub(crate) fn numbers(self, attribute: usize, quantity: Quantity, notes: &mut Vec<Message>) -> Result<Vec<f64>> {
        let Self { file, document, layout } = self;
        if let Some((line, fault)) = document.edge_conflict(attribute) {
            return Err(Failure::at(file, line, fault));
        }
        let values = document.edge_values(attribute);
        let is_own_weight =
            document.weights != Weights::Attribute && document.edge_attribute_names().nth(attribute) == Some("weight");
        let unstated = values.iter().filter(|value| value.is_empty()).count();
        if is_own_weight && unstated > 0 {
            notes.push(message!(
                NoteCode::Weights,
                "{file}: {unstated} edges state no weight, and weigh 1, as the format has it"
            ));
        }
        let cell = |value| if is_own_weight && str::is_empty(value) { Cell::Natural(1) } else { Cell::Text(value) };
        let cells = document.edges.iter().map(|edge| edge.place).zip(values.into_iter().map(cell));
        let notation = Notation { has_semicolons: document.has_semicolons, ..layout.notation() };
        NumberColumn::new(quantity, notation).read_all(cells).map_err(|fault| Failure::of_numbers(file, fault))
    }

    fn unused_weights(self) -> Option<Message> {
        let Self { file, document, .. } = self;
        let is_weight = |&(attribute, name): &(usize, &str)| {
            let is_named = plain(name) == "value" || WEIGHTS.iter().any(|word| plain(name).contains(word));
            is_named
                && document.edge_values(attribute).iter().any(|value| !value.is_empty() && value.parse() != Ok(1.0))
        };
        let (attribute, name) = document.edge_attribute_names().enumerate().find(is_weight)?;
        if document.edge_values(attribute).iter().any(|value| value.parse().is_ok_and(|weight: f64| weight < 0.0)) {
            return Some(negative_weights(file));
        }
        let name = if name.contains(' ') { quoted(name) } else { name.to_owned() };
        Some(message!(
            NoteCode::Weights,
            "{file}: the edge weights are not used, so the graph is read as unweighted; for them, give ",
            Param::WeightColumn,
            " {name}"
        ))
    }
}

/// The names of a document's nodes: the attribute asked for, or the naming that others know best.
pub(crate) fn names<'a>(
    file: &str,
    document: &'a Document,
    column: Option<&Column>,
    is_known: impl Fn(&str) -> bool,
) -> Result<Vec<&'a str>> {
    let Some(column) = column.filter(|column| column.is_required() || document.values(column).is_some()) else {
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
