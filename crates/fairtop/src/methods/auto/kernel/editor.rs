//! The basic steps on a design: add links, inspect it, and take links away.

use super::deficit::{Deficit, Finding, inspect, is_met};
use super::model::{KernelDesign, KernelModel, Link};
use crate::methods::auto::lns::Worker;

// What steps cost beside their arithmetic, in kernel entries touched, as profiled.
const RELINK_WORK: usize = 500;
const INSPECTION_WORK_PER_NODE: f64 = 60.0;
const SHEDDING_WORK_PER_LINK: f64 = 300.0;
const PRUNING_WORK_PER_LINK: f64 = 40.0;

/// Edits designs, and counts its work in kernel entries touched.
pub(super) type Editor<'m, 'a> = Worker<'m, KernelModel<'a>>;

impl Editor<'_, '_> {
    pub(super) fn relink(&mut self, design: &mut KernelDesign, head: usize, gained: &[usize], lost: &[usize]) -> bool {
        let updates = if self.model.mutual { 2 * (gained.len() + lost.len()) } else { 1 };
        self.work += (updates * design.block.size() + 4 * design.links.len() + RELINK_WORK) as f64;
        design.relink(self.model, head, gained, lost)
    }

    /// The open links into `head`, by falling score of their tails.
    pub(super) fn open<'s>(&'s self, design: &'s KernelDesign, head: usize) -> impl Iterator<Item = Link> {
        let takes_links = head < self.model.targets && design.room(head) > 0;
        let tails = if takes_links { design.order.as_slice() } else { &[] };
        tails.iter().map(move |&tail| Link { tail, head }).filter(|&link| design.is_open(self.model, link))
    }

    /// The open links into `head` that bring the most for their cost, best first.
    pub(super) fn best_open(&self, design: &KernelDesign, head: usize, count: usize) -> Vec<Link> {
        if !self.model.uneven {
            return self.open(design, head).take(count).collect();
        }
        let price = |link| self.model.cost(link) / (self.model.weight(link) * design.score(link.tail));
        let mut links: Vec<_> = self.open(design, head).map(|link| (price(link), link)).collect();
        if links.len() > count {
            links.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
            links.truncate(count);
        }
        links.sort_by(|a, b| a.0.total_cmp(&b.0));
        links.into_iter().map(|(_, link)| link).collect()
    }

    /// Inspects a design, where a unit of score costs `rate(node)`.
    pub(super) fn inspect(&mut self, design: &mut KernelDesign, rate: impl Fn(usize) -> f64) -> Finding {
        self.work += INSPECTION_WORK_PER_NODE * design.order.len() as f64;
        design.sort();
        inspect(self.model, &design.block.scores, design.ranking(), |node, gap| rate(node) * gap)
    }

    /// How far the nearest nodes that could fill the seats are from the bar, in all.
    pub(super) fn shortfall(&mut self, design: &mut KernelDesign) -> f64 {
        match self.inspect(design, |_| 1.0) {
            Finding::Met => 0.0,
            Finding::Short(deficit) => deficit.shortfall(design, |_| 0.0),
            Finding::Hopeless => f64::INFINITY,
        }
    }

    /// Gives `head` up to `count` more of the best links, whether it needs them or not.
    pub(super) fn invest(&mut self, design: &mut KernelDesign, head: usize, count: usize) {
        let links = self.best_open(design, head, count.min(design.room(head)));
        self.relink(design, head, &links.iter().map(|link| link.tail).collect::<Vec<_>>(), &[]);
    }

    /// Takes away the links whose loss hurts least, but for those into `favoured`, down to the cost `limit`.
    pub(super) fn shed(&mut self, design: &mut KernelDesign, limit: f64, favoured: Option<usize>) {
        while design.cost > limit {
            let state = self.inspect(design, |_| 1.0);
            let mut harm = |link: Link| match &state {
                Finding::Short(deficit) => shortfall_without(self.model, design, deficit, link),
                Finding::Met | Finding::Hopeless => self.random.f64(),
            };
            let links = design.links.iter().copied().filter(|link| Some(link.head) != favoured);
            let Some((_, link)) = links.map(|link| (harm(link), link)).min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return;
            };
            self.work += SHEDDING_WORK_PER_LINK * design.links.len() as f64;
            if !self.relink(design, link.head, &[], &[link.tail]) {
                return;
            }
        }
    }

    /// Drops links, in random order, while a design that meets the target can do without them.
    /// Those into `favoured` are tried last.
    pub(super) fn prune(&mut self, design: &mut KernelDesign, favoured: Option<usize>) {
        let model = self.model;
        let mut links = design.links.clone();
        self.random.shuffle(&mut links);
        links.sort_by(|&a, &b| model.cost(b).total_cmp(&model.cost(a)));
        links.sort_by_key(|link| Some(link.head) == favoured);
        self.work += PRUNING_WORK_PER_LINK * links.len() as f64;
        let lead = 1.0 + model.problem.quota().margin() - 1e-9;
        let mut threats = threats_to(model, design);
        for link @ Link { tail, head } in links {
            let block = &design.block;
            let forth = block.loss(tail, head, model.weight(link));
            let back = if model.mutual { block.loss(head, tail, model.weight(link)) } else { 0.0 };
            let forth_row = block.row(head);
            let back_row = block.row(if model.mutual { tail } else { head });
            let without = |node: usize| block.scores[node] - forth * forth_row[node] - back * back_row[node];
            let is_overtaken = |end: usize| threats[end].is_some_and(|threat| without(end) < without(threat) * lead);
            if is_overtaken(head) || is_overtaken(tail) {
                continue;
            }
            self.work += INSPECTION_WORK_PER_NODE * design.order.len() as f64;
            if is_met(model, &(0..design.order.len()).map(without).collect::<Vec<_>>(), design.ranking()) {
                self.relink(design, head, &[], &[tail]);
                if !is_met(model, &design.block.scores, design.ranking()) {
                    self.relink(design, head, &[tail], &[]);
                }
                threats = threats_to(model, design);
            }
        }
    }
}

/// The shortfall once `link` is gone, with that of its own head.
fn shortfall_without(model: &KernelModel<'_>, design: &KernelDesign, deficit: &Deficit, link: Link) -> f64 {
    let Link { tail, head } = link;
    let loss = design.block.loss(tail, head, model.weight(link));
    let row = design.block.row(head);
    let is_uncounted = deficit.seated[head] && !deficit.holders.contains(&head);
    let own = if is_uncounted { deficit.level - design.score(head) + loss * row[head] } else { 0.0 };
    deficit.shortfall(design, |node| -loss * row[node]) + own.max(0.0)
}

/// For each seated node, the outsider that would break the target by taking its seat, if that is the
/// very next in line.
fn threats_to(model: &KernelModel<'_>, design: &mut KernelDesign) -> Vec<Option<usize>> {
    design.sort();
    let quota = model.problem.quota();
    let (inside, outside) = design.ranking().split_at(quota.k().min(design.ranking().len()));
    let mut counts = vec![0; model.groups.count()];
    for &node in inside {
        counts[model.group(node).index()] += 1;
    }
    let mut threats = vec![None; design.order.len()];
    if quota.distance(&counts) == 0
        && let Some(&next) = outside.first()
    {
        let entering = model.group(next);
        let overfull = counts[entering.index()] >= quota.seats(entering).max;
        for &node in inside.iter().filter(|&&node| model.group(node) != entering) {
            let leaving = model.group(node);
            threats[node] = (overfull || counts[leaving.index()] <= quota.seats(leaving).min).then_some(next);
        }
    }
    threats
}
