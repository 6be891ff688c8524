//! Graphs and groups, as Python holds them.

use std::collections::BTreeSet;

use fairtop::{Change, Direction, Edit, Fault, GraphBuilder, GroupId, Key, NodeId, Note, NoteCode, SelfLoops};
use fairtop_io::Labels;
use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::ends::{GivenEnds, add_edges};
use crate::errors::Exception;
use crate::runner::Runner;

#[pyclass(frozen, name = "Graph", module = "fairtop._native")]
pub(crate) struct PyGraph(pub(crate) fairtop::Graph);

#[pyclass(frozen, name = "Groups", module = "fairtop._native")]
pub(crate) struct PyGroups(pub(crate) fairtop::Groups);

/// The offsets and the entries of compressed sparse rows.
#[derive(FromPyObject)]
enum CompressedRows<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

/// The nodes of a graph that is to be built, beyond those of its edges.
#[derive(FromPyObject)]
struct Nodes<'py> {
    numbers: PyReadonlyArray1<'py, i64>,
    names: Vec<String>,
    /// Whether the ends of the edges are positions in `names`.
    coded: bool,
    keep_loops: bool,
}

/// The source, the target that is lost, the target that is gained, and an addition's weight.
type NamedChange = (String, Option<String>, Option<String>, f64);

fn direction_named(name: &str) -> Result<Direction, Exception> {
    Ok(serde_json::from_value(name.into())?)
}

#[pymethods]
impl PyGraph {
    /// Builds a graph. `dropped` counts the self-loops and repeats that were taken out before.
    #[staticmethod]
    fn build(
        py: Python<'_>,
        runner: &Runner,
        ends: [GivenEnds<'_>; 2],
        weights: Option<PyReadonlyArray1<'_, f64>>,
        nodes: Nodes<'_>,
        direction: &str,
        dropped: Option<(usize, usize)>,
    ) -> PyResult<Self> {
        let Nodes { numbers, names, coded, keep_loops } = &nodes;
        let numbers = numbers.as_array();
        let sources = ends[0].view()?;
        let targets = ends[1].view()?;
        let weights = weights.as_ref().map(PyReadonlyArray1::as_array);
        runner.run(py, |monitor| {
            monitor.report("building the graph", 0, 0);
            let mut builder =
                GraphBuilder::new().self_loops(if *keep_loops { SelfLoops::Keep } else { SelfLoops::Drop });
            let keys: Vec<Key> = names.iter().map(|name| builder.key(name)).collect();
            for &key in &keys {
                builder.add_node(key);
            }
            for &number in numbers {
                builder.add_node(Key::of_number(number as u64).unwrap_or_else(|| builder.key(&number.to_string())));
            }
            // A graph has weights even if it has no edges.
            if weights.is_some()
                && dropped.is_some()
                && let Some(&key) = keys.first()
            {
                builder.edges().push_weighted(key, key, 0.0);
            }
            add_edges(&builder, [&sources, &targets], weights, coded.then_some(keys.as_slice()))?;
            let (graph, _) = builder.finish(direction_named(direction)?)?;
            Ok(Self(match dropped {
                Some((self_loops, duplicates)) => graph.with_dropped(self_loops, duplicates),
                None => graph,
            }))
        })
    }

    #[staticmethod]
    fn from_rows(py: Python<'_>, runner: &Runner, rows: CompressedRows<'_>, direction: &str) -> PyResult<Self> {
        fn build<T: Element + Copy + Into<i64> + Sync>(
            py: Python<'_>,
            runner: &Runner,
            [offsets, targets]: [&PyReadonlyArray1<'_, T>; 2],
            direction: &str,
        ) -> PyResult<fairtop::Graph> {
            let offsets = offsets.as_slice()?;
            let targets = targets.as_slice()?;
            runner.run(py, |monitor| {
                monitor.report("building the graph", 0, 0);
                Ok(fairtop::Graph::from_compressed_rows(offsets, targets, direction_named(direction)?)?)
            })
        }
        Ok(Self(match &rows {
            CompressedRows::Narrow(offsets, targets) => build(py, runner, [offsets, targets], direction)?,
            CompressedRows::Wide(offsets, targets) => build(py, runner, [offsets, targets], direction)?,
        }))
    }

    /// The indices of the sources and the targets, and the weights. A mirrored pair is given once.
    fn edges<'py>(&self, py: Python<'py>) -> (Vector<'py, i64>, Vector<'py, i64>, Option<Vector<'py, f64>>) {
        let graph = &self.0;
        let is_directed = graph.direction() == Direction::Directed;
        let mut sources = Vec::new();
        let mut targets = Vec::new();
        let mut weights = graph.is_weighted().then(Vec::new);
        for source in graph.nodes() {
            for (target, weight) in
                graph.weighted_successors(source).filter(|&(target, _)| is_directed || source <= target)
            {
                sources.push(source.index() as i64);
                targets.push(target.index() as i64);
                if let Some(weights) = &mut weights {
                    weights.push(weight);
                }
            }
        }
        (sources.into_pyarray(py), targets.into_pyarray(py), weights.map(|weights| weights.into_pyarray(py)))
    }

    /// The same nodes, with those of the edits made that have not happened yet.
    fn edited(&self, py: Python<'_>, runner: &Runner, edits: Vec<NamedChange>) -> PyResult<Self> {
        let graph = &self.0;
        let unknown = |name: &String| Fault::edit(0, format!("unknown node {name:?}: it is not in the graph"));
        let find = |name: &String| graph.find(name).ok_or_else(|| unknown(name));
        runner.run(py, |_| {
            let mut changes = Vec::new();
            for (source, lost, gained, weight) in &edits {
                let source = graph.find_source(source).ok_or_else(|| unknown(source))?;
                let is_there = |target: &NodeId| graph.has_edge(source, *target);
                let lost = lost.as_ref().map(find).transpose()?.filter(is_there);
                let gained = gained.as_ref().map(find).transpose()?.filter(|target| !is_there(target));
                let weight = if graph.is_weighted() { *weight } else { 1.0 };
                changes.extend(lost.map(|target| Change::remove(graph, Edit::new(source, target))));
                changes.extend(gained.map(|target| Change::add(Edit::new(source, target), weight)));
            }
            Ok(Self(graph.edited(&changes)?))
        })
    }

    fn size(&self) -> (usize, usize) {
        (self.0.node_count(), self.0.edge_count())
    }

    fn dropped(&self) -> (usize, usize) {
        (self.0.self_loops(), self.0.duplicates())
    }

    fn is_weighted(&self) -> bool {
        self.0.is_weighted()
    }

    fn direction(&self) -> Result<String, Exception> {
        Ok(serde_json::to_value(self.0.direction())?.as_str().unwrap_or_default().to_owned())
    }

    /// Notes what speaks against the way in which a table of edges was read, given the JSON of its `hints`.
    fn doubt_reading(&self, runner: &Runner, hints: &str, is_direction_stated: bool) -> Result<(), Exception> {
        let hints: fairtop_io::Hints = serde_json::from_str(hints)?;
        runner.remark(&hints.doubts(&self.0, "the edges", is_direction_stated));
        Ok(())
    }

    /// Refuses or notes a node such as `NULL`, unless it has one of the `groups`.
    fn check_missing_ends(&self, runner: &Runner, groups: Option<&PyGroups>) -> Result<(), Exception> {
        let has_group = |node| groups.is_some_and(|groups| groups.0.name(groups.0.of(node)) != fairtop::UNLABELLED);
        runner.remark(fairtop_io::missing_ends(&self.0, "the edges", has_group)?.as_slice());
        Ok(())
    }

    fn warn_of_dropped_rows(&self, runner: &Runner) {
        runner.remark(&fairtop_request::dropped_rows(&self.0));
    }

    fn is_two_mode(&self) -> bool {
        self.0.is_two_mode()
    }

    /// The indices of the nodes that are not the sources of a two-mode graph.
    fn targets<'py>(&self, py: Python<'py>) -> Vector<'py, i64> {
        let targets = self.0.nodes().filter(|&node| !self.0.is_source(node));
        targets.map(|node| node.index() as i64).collect::<Vec<_>>().into_pyarray(py)
    }

    /// The names from which the same nodes are built.
    fn stored_names(&self) -> Vec<String> {
        self.0.nodes().map(|node| self.0.stored_name(node).into_owned()).collect()
    }

    /// The note that says what was read, from the `columns` of each table.
    fn account(&self, runner: &Runner, columns: Vec<String>) -> String {
        let (account, warning) = fairtop_request::account_of_graph(&self.0, &columns);
        runner.remark(warning.as_slice());
        account
    }

    /// The names of the nodes at some `indices`, or of all.
    #[pyo3(signature = (indices=None))]
    fn names(&self, indices: Option<Vec<usize>>) -> Vec<String> {
        let name = |node| self.0.name(node).into_owned();
        match indices {
            Some(indices) => indices.into_iter().filter_map(|index| self.0.node(index)).map(name).collect(),
            None => self.0.nodes().map(name).collect(),
        }
    }

    /// Whether each node has an edge, and can take a seat.
    fn linked<'py>(&self, py: Python<'py>) -> Vector<'py, bool> {
        let is_linked = |node| !self.0.is_isolated(node) && !self.0.is_source(node);
        self.0.nodes().map(is_linked).collect::<Vec<_>>().into_pyarray(py)
    }

    /// The index of each name, or -1.
    fn locate<'py>(&self, py: Python<'py>, runner: &Runner, names: Vec<String>) -> PyResult<Vector<'py, i64>> {
        runner.map(py, &names, |name| index(self.0.find(name))).map(|found| found.into_pyarray(py))
    }

    /// The index of each integer name, or -1.
    fn locate_numbers<'py>(
        &self,
        py: Python<'py>,
        runner: &Runner,
        numbers: PyReadonlyArray1<'_, i64>,
    ) -> PyResult<Vector<'py, i64>> {
        let find = |&number: &i64| match u64::try_from(number) {
            Ok(number) => index(self.0.find_number(number)),
            Err(_) => index(self.0.find(&number.to_string())),
        };
        runner.map(py, numbers.as_slice()?, find).map(|found| found.into_pyarray(py))
    }
}

fn index(node: Option<NodeId>) -> i64 {
    node.map_or(-1, |node| node.index() as i64)
}

#[pymethods]
impl PyGroups {
    /// Groups from each node's position in `labels`, or -1.
    #[new]
    fn new(labels: Vec<String>, codes: PyReadonlyArray1<'_, i64>) -> Result<Self, Exception> {
        let codes = codes.as_array();
        Ok(Self(fairtop::Groups::from_codes(&labels, codes.iter().map(|&code| u32::try_from(code).ok()))?))
    }

    /// The name of the group of each label, which has a part for every column. In `text`, a label like `NA` is missing.
    #[staticmethod]
    fn clean(runner: &Runner, labels: Vec<Vec<String>>, text: bool) -> Result<Vec<String>, Exception> {
        let cleaned = if text { Labels::new(&labels)? } else { Labels::typed(&labels)? };
        cleaned.notes().iter().for_each(|note| runner.note(Note::new(NoteCode::Labels, note)));
        Ok((0..labels.len() as u32).map(|label| cleaned.name(label).to_owned()).collect())
    }

    /// The names of the groups, and each node's position among them.
    fn labels<'py>(&self, py: Python<'py>, graph: &PyGraph) -> (Vec<String>, Vector<'py, i64>) {
        let codes: Vec<i64> = graph.0.nodes().map(|node| self.0.of(node).index() as i64).collect();
        // A group that has no eligible node is not among the ids.
        let all: BTreeSet<GroupId> = self.0.ids().chain(graph.0.nodes().map(|node| self.0.of(node))).collect();
        (all.into_iter().map(|group| self.0.name(group).to_owned()).collect(), codes.into_pyarray(py))
    }
}
