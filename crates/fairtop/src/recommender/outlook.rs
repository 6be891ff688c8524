//! Which lists are worth working out, where all of them would take too long.
//!
//! A search wants links into a few nodes near the cutoff. One pass from such a node gives its score in every source's
//! list. Whether that score is among a source's best is not known without the list, so it is guessed from a sample of
//! sources with a like degree. The guess only orders the work: every list that is used is exact.

use rayon::prelude::*;

use super::Recommender;
use crate::graph::{Graph, NodeId};
use crate::memory;
use crate::ranking::{Entry, best_first};

/// The sources that are sampled from each class of degrees.
const SAMPLED: usize = 64;
/// The chance that is granted to a source for which the sample sees none.
const FAINT_CHANCE: f32 = 1e-4;
/// The wanted nodes that are scored at a time, between two looks at the work.
const BATCH: usize = 8;

/// What a sample says about the lists of the sources whose degrees have as many bits.
#[derive(Default)]
struct DegreeClass {
    size: usize,
    /// The score that a link had to beat in each sampled list, in rising order. With it comes the chance of a link
    /// that beats it. A list counts by its work, since a given target is likelier to be scored in a longer one.
    thresholds: Vec<(f64, f64)>,
    mean_work: f64,
}

pub(crate) struct Outlook<'a> {
    recommender: &'a Recommender<'a>,
    classes: Vec<DegreeClass>,
    /// For each node, the place of its class.
    class_of: Vec<u8>,
}

fn degree_class(graph: &Graph, node: NodeId) -> u8 {
    (graph.successors(node).len() + graph.predecessors(node).len() + 1).ilog2() as u8
}

impl<'a> Outlook<'a> {
    /// Samples the lists of the `sources`.
    pub(crate) fn new(recommender: &'a Recommender<'a>, sources: &[Entry]) -> Self {
        let graph = recommender.graph();
        let class_of = memory::collected(graph.nodes().map(|node| degree_class(graph, node)));
        let mut members = vec![Vec::new(); usize::BITS as usize];
        for &(_, source) in sources {
            members[usize::from(class_of[source.index()])].push(source);
        }
        let sampled = |members: &Vec<NodeId>| {
            // The small classes are those of the hubs, whose lists take longest.
            let count = members.len().isqrt().clamp(1, SAMPLED);
            let sample: Vec<NodeId> = members.iter().step_by(members.len().div_ceil(count).max(1)).copied().collect();
            let mut lists = recommender.lists(&sample);
            lists.sort_by(|a, b| a.threshold.total_cmp(&b.threshold));
            let work: usize = lists.iter().map(|list| list.work).sum();
            let beaten = lists.iter().scan(0, |beaten, list| {
                *beaten += list.work;
                Some((list.threshold, *beaten as f64 / work as f64))
            });
            let thresholds = beaten.collect();
            DegreeClass { size: members.len(), thresholds, mean_work: work as f64 / lists.len().max(1) as f64 }
        };
        Self { recommender, classes: members.iter().map(sampled).collect(), class_of }
    }

    /// About how much work the lists of all the sources take.
    pub(crate) fn total_work(&self) -> f64 {
        self.classes.iter().map(|class| class.size as f64 * class.mean_work).sum()
    }

    fn class(&self, node: NodeId) -> &DegreeClass {
        &self.classes[usize::from(self.class_of[node.index()])]
    }

    /// Puts the `sources`, which come with the gain of their links, in the order of the gain that a unit of work is
    /// expected to find. Each of the `wanted` nodes comes with how much a link into it matters, the most wanted first.
    /// As many of them count as this much `work` pays for. Chances are squared, since a small one mostly stands for
    /// a score that only ties with the last of a list.
    pub(crate) fn order(&self, sources: &mut [Entry], wanted: &[Entry], work: usize) {
        let mut chances = memory::filled(FAINT_CHANCE, self.class_of.len());
        let mut spent = 0;
        for batch in wanted.chunks(BATCH) {
            let of_target = |&(importance, target): &Entry| {
                let chance = |(score, source): Entry| {
                    let thresholds = &self.class(source).thresholds;
                    let (_, chance) = thresholds[thresholds.partition_point(|own| own.0 < score).checked_sub(1)?];
                    Some(((importance * chance * chance) as f32, source))
                };
                self.recommender.scores_of_links_into(target, chance)
            };
            for (found, work) in batch.par_iter().map(of_target).collect::<Vec<_>>() {
                found.into_iter().for_each(|(chance, source)| chances[source.index()] += chance);
                spent += work;
            }
            if spent >= work {
                break;
            }
        }
        for (merit, source) in sources.iter_mut() {
            *merit *= f64::from(chances[source.index()]) / self.class(*source).mean_work;
        }
        sources.par_sort_unstable_by(best_first);
    }
}
