//! Building a graph from compressed sparse rows, without a list of its edges in between.

use rayon::prelude::*;

use super::buckets::{Arcs, Buckets};
use super::names::Names;
use super::{Direction, Graph, NodeId};
use crate::error::{Fault, Result};
use crate::plain_error::PlainResult;

const ROWS_PER_PART: usize = 1 << 16;

impl Graph {
    /// A graph of the nodes `0..n`, in which node `u` links to `targets[offsets[u]..offsets[u + 1]]`.
    /// Rows may be in any order, and hold repeats and self-loops.
    ///
    /// ```
    /// use fairtop::{Direction, Graph};
    ///
    /// let graph = Graph::from_compressed_rows(&[0, 3, 3, 4], &[2, 1, 2, 2], Direction::Directed)?;
    /// assert_eq!((graph.edge_count(), graph.duplicates(), graph.self_loops()), (2, 1, 1));
    /// # Ok::<(), fairtop::Fault>(())
    /// ```
    pub fn from_compressed_rows<T: Copy + Into<i64> + Sync>(
        offsets: &[T],
        targets: &[T],
        direction: Direction,
    ) -> PlainResult<Self> {
        let nodes = offsets.len().saturating_sub(1);
        if nodes == 0 || u32::try_from(nodes).is_err() {
            return Err(Fault::graph("the graph has no nodes, or more than four billion").into());
        }
        let numbers = offsets.iter().map(|&offset| offset.into());
        if offsets[0].into() != 0 || !numbers.is_sorted() || offsets[nodes].into() != targets.len() as i64 {
            return Err(Fault::graph("the offsets of the rows must rise from 0 to the number of entries").into());
        }
        let rows = Compressed { offsets, targets, mirrored: direction != Direction::Directed };
        let survey = |node: usize| {
            let tally = |(stray, loops), target: i64| {
                (stray | (target as u64 >= nodes as u64), loops + usize::from(target == node as i64))
            };
            match rows.row(node).fold((false, 0), tally) {
                (false, loops) => Ok(loops),
                _ => Err(Fault::graph(format!("row {node} has an entry that is not one of the {nodes} nodes"))),
            }
        };
        let self_loops = (0..nodes).into_par_iter().map(survey).sum::<Result<usize>>()?;
        Ok(Self::assemble(Names::Range(nodes), Buckets::deal(nodes, &rows), direction, self_loops)?)
    }
}

struct Compressed<'a, T> {
    offsets: &'a [T],
    targets: &'a [T],
    mirrored: bool,
}

impl<T: Copy + Into<i64>> Compressed<'_, T> {
    fn row(&self, node: usize) -> impl Iterator<Item = i64> {
        let [start, end] = [node, node + 1].map(|at| self.offsets[at].into() as usize);
        self.targets[start..end].iter().map(|&target| target.into())
    }
}

impl<T: Copy + Into<i64> + Sync> Arcs for Compressed<'_, T> {
    fn parts(&self) -> usize {
        (self.offsets.len() - 1).div_ceil(ROWS_PER_PART)
    }

    fn visit(&self, part: usize, mut arc: impl FnMut(NodeId, NodeId)) {
        for source in (part * ROWS_PER_PART..self.offsets.len() - 1).take(ROWS_PER_PART).map(NodeId::at) {
            for target in self.row(source.index()).map(|at| NodeId(at as u32)).filter(|&target| target != source) {
                arc(source, target);
                if self.mirrored {
                    arc(target, source);
                }
            }
        }
    }
}
