//! Small random problems, and an independent judge of designs that shares no code with the library.

use std::collections::BTreeSet;

use fairtop::{
    Admissible, Alpha, Candidates, Change, Direction, Edit, Fault, Goal, Graph, GraphBuilder, Groups, Method, Monitor,
    NodeId, Outcome, Problem, Rules, Scores, Scoring, Search,
};
use fastrand::Rng;

pub type Arc = (usize, usize);
pub const TIE: f64 = 1e-10;

/// `(I - alpha A)^-1` by Gauss-Jordan elimination. Without pivoting, a pivot that is not positive
/// shows that alpha is out of range.
pub fn kernel(n: usize, arcs: &BTreeSet<Arc>, alpha: f64) -> Option<Vec<Vec<f64>>> {
    let entry = |u: usize, v: usize| {
        if v % n == u {
            1.0
        } else if arcs.contains(&(u, v)) {
            -alpha
        } else {
            0.0
        }
    };
    let mut rows: Vec<Vec<f64>> = (0..n).map(|u| (0..2 * n).map(|v| entry(u, v)).collect()).collect();
    for at in 0..n {
        let pivot = rows[at][at];
        if pivot < 1e-7 {
            return None;
        }
        let scaled: Vec<f64> = rows[at].iter().map(|value| value / pivot).collect();
        for row in rows.iter_mut().filter(|row| row[at] != 0.0) {
            let factor = row[at];
            row.iter_mut().zip(&scaled).for_each(|(value, step)| *value -= factor * step);
        }
        rows[at] = scaled;
    }
    Some(rows.into_iter().map(|row| row[n..].to_vec()).collect())
}

pub fn dense_scores(n: usize, arcs: &BTreeSet<Arc>, alpha: f64) -> Option<Vec<f64>> {
    kernel(n, arcs, alpha).map(|kernel| (0..n).map(|v| kernel.iter().map(|row| row[v]).sum()).collect())
}

/// Past this many nodes, elimination is too slow for a test.
pub const MOST_DENSE: usize = 100;

/// The sum of the series `x = base + steps x`, where a step is `(from, to, factor)`, if it has one.
pub fn series(base: &[f64], steps: &[(usize, usize, f64)]) -> Option<Vec<f64>> {
    let mut scores = base.to_vec();
    for _ in 0..100_000 {
        let mut next = base.to_vec();
        for &(from, to, factor) in steps {
            next[to] += factor * scores[from];
        }
        if next.iter().zip(&scores).all(|(new, old)| new - old <= 1e-15 * new) {
            return Some(next);
        }
        scores = next;
        if scores.iter().any(|&score| score > 1e100) {
            break;
        }
    }
    None
}

/// The spectral radius, by bisection on where the kernel exists.
pub fn dense_rho(n: usize, arcs: &BTreeSet<Arc>) -> f64 {
    let (mut low, mut high) = (0.5, n as f64);
    if kernel(n, arcs, 1.0 / low).is_some() {
        return 0.0;
    }
    for _ in 0..45 {
        let middle = (low + high) / 2.0;
        if kernel(n, arcs, 1.0 / middle).is_some() { high = middle } else { low = middle }
    }
    high
}

pub fn graph(n: usize, rows: impl IntoIterator<Item = Arc>, direction: Direction) -> Graph {
    let mut builder = GraphBuilder::new();
    (0..n).for_each(|node| builder.add_node(builder.key(&node.to_string())));
    let mut sink = builder.edges();
    rows.into_iter().for_each(|(u, v)| sink.push(builder.key(&u.to_string()), builder.key(&v.to_string())));
    drop(sink);
    builder.finish(direction).unwrap().0
}

pub fn katz(graph: &Graph, alpha: Alpha) -> Result<Scores<'_>, Fault> {
    Ok(Scoring::default().alpha(alpha).solve(graph)?)
}

/// Sparse, dense, acyclic or hub-heavy, often with isolated nodes and ties.
pub fn random_arcs(random: &mut Rng, n: usize) -> BTreeSet<Arc> {
    let (kind, count) = (random.usize(..4), random.usize(n / 2..=3 * n));
    let draw = |_| match (kind, random.usize(..n), random.usize(..n)) {
        (0, u, v) => (u.max(v), u.min(v)),
        (1, u, v) => (u, v * random.usize(..n) / n),
        (_, u, v) => (u, v),
    };
    (0..count).map(draw).filter(|(u, v)| u != v).collect()
}

/// Nodes by falling score, ties in node order.
pub fn ranked(scores: &[f64]) -> Vec<usize> {
    let (mut rest, mut order): (Vec<usize>, _) = ((0..scores.len()).collect(), Vec::new());
    while let Some(best) = rest.iter().map(|&node| scores[node]).reduce(f64::max) {
        order.extend(rest.extract_if(.., |node| scores[*node] >= best * (1.0 - TIE)));
    }
    order
}

#[derive(Debug, Clone, Default)]
pub struct Case {
    pub n: usize,
    /// Mirrored already, unless the direction is `Directed`.
    pub arcs: BTreeSet<Arc>,
    pub direction: Direction,
    pub groups: Vec<usize>,
    pub alpha: f64,
    pub k: usize,
    /// A group, and its fewest and most seats.
    pub target: Vec<(usize, usize, usize)>,
    pub margin: f64,
    pub families: Vec<Admissible>,
    pub candidates: Option<Vec<(Arc, f64)>>,
    pub has_costs: bool,
    pub sources: Option<Vec<usize>>,
    pub targets: Option<Vec<usize>>,
    pub excluded: Vec<usize>,
    pub forbidden: Vec<Arc>,
    pub per_source: Option<usize>,
    pub per_target: Option<usize>,
    pub budget: Option<f64>,
}

impl Case {
    /// A problem without limits, with a target that some top k meets.
    pub fn random(random: &mut Rng, n: usize, group_count: usize) -> Self {
        let direction = [Direction::Directed, Direction::Directed, Direction::Symmetrized, Direction::Undirected]
            [random.usize(..4)];
        let mut arcs = random_arcs(random, n);
        if direction != Direction::Directed {
            arcs = arcs.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).collect();
        }
        let groups: Vec<usize> =
            (0..n).map(|node| if node < group_count { node } else { random.usize(..group_count) }).collect();
        let fraction = [0.002, 0.02, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99][random.usize(..9)];
        let alpha = fraction / dense_rho(n, &arcs).max(1.0);
        // Round values make exact ties.
        let alpha = if random.bool() { alpha.log2().floor().exp2() } else { alpha };
        let k = random.usize(1..=(n / 2).min(12));
        let mut nodes: Vec<usize> = (0..n).collect();
        random.shuffle(&mut nodes);
        let range = |group| {
            let seats = nodes[..k].iter().filter(|&&node| groups[node] == group).count();
            (group, seats, if random.usize(..4) == 0 { k.min(seats + 1) } else { seats })
        };
        let mut target: Vec<_> = (0..group_count).map(range).collect();
        target.truncate(if group_count == 2 { 1 } else { random.usize(1..=group_count) });
        Self { n, arcs, direction, groups, alpha, k, target, ..Self::default() }
    }

    /// The same target on a graph of `n` nodes, which is too large for `auto` to model whole.
    pub fn enlarged(mut self, random: &mut Rng, n: usize) -> Self {
        let group_count = 1 + self.groups.iter().max().unwrap();
        self.arcs = random_arcs(random, n);
        if self.direction != Direction::Directed {
            self.arcs = self.arcs.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).collect();
        }
        self.groups.extend((self.n..n).map(|_| random.usize(..group_count)));
        let rho = fairtop::spectral_radius(&graph(n, self.arcs.clone(), self.direction));
        Self { n, alpha: random.f64() * 0.8 / rho.max(2.0), ..self }
    }

    /// Adds each limit with some chance.
    pub fn limit(mut self, random: &mut Rng, candidates: Option<usize>) -> Self {
        let n = self.n;
        let mut pair = || (random.usize(..n), random.usize(..n));
        let pairs: Vec<Arc> = (0..n).map(|_| pair()).collect();
        let listed: Option<BTreeSet<Arc>> = candidates.map(|count| (0..count).map(|_| pair()).collect());
        self.has_costs = listed.is_some() && random.usize(..3) == 0;
        let cost = |arc| (arc, if self.has_costs { f64::from(random.u8(1..12)) / 4.0 } else { 1.0 });
        self.candidates = listed.map(|arcs| arcs.into_iter().map(cost).collect());
        let mut sometimes = |one_in: usize| random.usize(..one_in) == 0;
        let mut most_nodes = |one_in| sometimes(one_in).then(|| (0..n).filter(|_| !sometimes(5)).collect());
        (self.sources, self.targets) = (most_nodes(6), most_nodes(6));
        self.excluded = if sometimes(6) { vec![pairs[0].0] } else { Vec::new() };
        self.forbidden = if sometimes(6) { pairs } else { Vec::new() };
        self.per_source = sometimes(4).then(|| 1 + usize::from(sometimes(2)));
        self.per_target = sometimes(5).then(|| 1 + usize::from(sometimes(2)) * 2);
        self.margin = if sometimes(4) { self.alpha * if sometimes(2) { 0.11 } else { 0.43 } } else { 0.0 };
        self.budget = sometimes(8).then(|| if sometimes(2) { 2.0 } else { 5.0 });
        self.families
            .extend(sometimes(4).then(|| if sometimes(2) { Admissible::TwoHop } else { Admissible::TwoHopGrowing }));
        self.families
            .extend(sometimes(6).then(|| if sometimes(2) { Admissible::SameGroup } else { Admissible::CrossGroup }));
        self
    }

    fn with<T>(&self, work: impl FnOnce(&Problem<'_>, &[NodeId]) -> T) -> T {
        let graph = graph(self.n, self.arcs.iter().copied(), self.direction);
        let nodes: Vec<NodeId> = graph.nodes().collect();
        let groups = self.groups_of(&graph);
        let scores = katz(&graph, Alpha::Value(self.alpha)).unwrap();
        work(&Problem::pose(&scores, &groups, &self.goal(self.rules(&graph))).unwrap(), &nodes)
    }

    pub fn groups_of(&self, graph: &Graph) -> Groups {
        let labels = self.groups.iter().enumerate().map(|(node, group)| (node.to_string(), group.to_string()));
        Groups::from_labels(graph, labels).unwrap()
    }

    pub fn rules(&self, graph: &Graph) -> Rules {
        let nodes: Vec<NodeId> = graph.nodes().collect();
        let (edit, set) = (
            |&(u, v): &Arc| Edit::new(nodes[u], nodes[v]),
            |list: &Vec<usize>| list.iter().map(|&node| nodes[node]).collect::<Vec<_>>(),
        );
        let mut rules = self.families.iter().copied().fold(Rules::new(), Rules::admissible);
        rules = self.sources.iter().map(set).fold(rules, Rules::allow_sources);
        rules = self.targets.iter().map(set).fold(rules, Rules::allow_targets);
        rules = self.per_source.into_iter().fold(rules, Rules::max_per_source);
        rules = self.per_target.into_iter().fold(rules, Rules::max_per_target);
        if !(self.excluded.is_empty() && self.forbidden.is_empty()) {
            rules = rules.exclude(set(&self.excluded)).forbid(self.forbidden.iter().map(edit));
        }
        if let Some(listed) = &self.candidates {
            let (edits, costs): (Vec<Edit>, Vec<f64>) = listed.iter().map(|(arc, cost)| (edit(arc), *cost)).unzip();
            rules = rules.candidates(if self.has_costs {
                Candidates::with_costs(graph, &edits, &costs).unwrap()
            } else {
                Candidates::new(graph, &edits)
            });
        }
        rules
    }

    pub fn goal(&self, rules: Rules) -> Goal {
        let target: Vec<String> = self.target.iter().map(|(group, min, max)| format!("{group}={min}..{max}")).collect();
        let goal = Goal::new(self.k, target.join(",").parse().unwrap()).rules(rules).margin(self.margin);
        self.budget.into_iter().fold(goal, Goal::budget)
    }

    pub fn design(&self, search: &Search) -> Result<Outcome, Fault> {
        self.with(|problem, _| problem.design(search))
    }

    pub fn verify(&self, edits: &[Arc]) -> Result<Outcome, Fault> {
        self.with(|problem, nodes| {
            let changes: Vec<Change> =
                edits.iter().map(|&(u, v)| Change::add(Edit::new(nodes[u], nodes[v]), 1.0)).collect();
            problem.verify(&changes, &Monitor::new())
        })
    }

    pub fn run(&self, method: Method) -> Outcome {
        self.design(&Search::new(method)).unwrap()
    }

    pub fn arcs_of(&self, edits: &[Arc]) -> Vec<Arc> {
        edits
            .iter()
            .flat_map(|&(u, v)| {
                [(u, v), (v, u)].into_iter().take(1 + usize::from(self.direction == Direction::Undirected))
            })
            .collect()
    }

    pub fn scores(&self, edits: &[Arc]) -> Option<Vec<f64>> {
        let arcs: BTreeSet<Arc> = self.arcs.iter().copied().chain(self.arcs_of(edits)).collect();
        if self.n <= MOST_DENSE {
            return dense_scores(self.n, &arcs, self.alpha);
        }
        series(&vec![1.0; self.n], &arcs.iter().map(|&(u, v)| (u, v, self.alpha)).collect::<Vec<_>>())
    }

    /// The total cost of the edits, if they obey every rule.
    pub fn cost(&self, edits: &[Arc]) -> Option<f64> {
        let (added, has) = (self.arcs_of(edits), |family| self.families.contains(&family));
        let within = |list: &Option<Vec<usize>>, node| list.as_ref().is_none_or(|list| list.contains(&node));
        let obeys = |&(u, v): &Arc| {
            u != v
                && !self.arcs.contains(&(u, v))
                && added.iter().filter(|&&arc| arc == (u, v)).count() == 1
                && within(&self.sources, u)
                && within(&self.targets, v)
                && !(self.excluded.contains(&u) || self.excluded.contains(&v) || self.forbidden.contains(&(u, v)))
                && !has(if self.groups[u] == self.groups[v] { Admissible::CrossGroup } else { Admissible::SameGroup })
                && self.per_source.is_none_or(|most| added.iter().filter(|arc| arc.0 == u).count() <= most)
                && self.per_target.is_none_or(|most| added.iter().filter(|arc| arc.1 == v).count() <= most)
        };
        let mut paths = self.arcs.clone();
        let closes = |paths: &BTreeSet<Arc>, &(u, v): &Arc| {
            (0..self.n).any(|x| paths.contains(&(u, x)) && paths.contains(&(x, v)))
        };
        let rounds = if has(Admissible::TwoHopGrowing) { edits.len() } else { 0 };
        for _ in 0..rounds {
            paths.extend(added.iter().filter(|arc| closes(&paths, arc)).copied().collect::<Vec<_>>());
        }
        let near =
            !(has(Admissible::TwoHop) || has(Admissible::TwoHopGrowing)) || added.iter().all(|arc| closes(&paths, arc));
        let cost = |edit: &Arc| match &self.candidates {
            Some(listed) => listed
                .iter()
                .filter(|item| self.arcs_of(&[*edit]).contains(&item.0))
                .map(|item| item.1)
                .reduce(f64::min),
            None => Some(1.0),
        };
        if near && added.iter().all(obeys) { edits.iter().map(cost).sum() } else { None }
    }

    /// The counts of every top k that reordering the nodes within `width` of the cutoff can give.
    pub fn possible_counts(&self, scores: &[f64], width: f64) -> Vec<Vec<usize>> {
        let mut sorted = scores.to_vec();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let (cutoff, mut found) = (sorted[self.k - 1], vec![Vec::new()]);
        for group in 0..=*self.groups.iter().max().unwrap() {
            let members = || (0..self.n).filter(|&node| self.groups[node] == group).map(|node| scores[node]);
            let range = members().filter(|&s| s > cutoff * (1.0 + width)).count()
                ..=members().filter(|&s| s >= cutoff * (1.0 - width)).count();
            found = found
                .iter()
                .flat_map(|counts: &Vec<usize>| range.clone().map(|count| [&counts[..], &[count]].concat()))
                .collect();
        }
        found.retain(|counts| counts.iter().sum::<usize>() == self.k);
        found
    }

    pub fn fits(&self, counts: &[usize]) -> bool {
        self.target.iter().all(|&(group, min, max)| (min..=max).contains(&counts[group]))
    }

    pub fn is_met(&self, scores: &[f64]) -> bool {
        match self.margin {
            0.0 => self.possible_counts(scores, TIE).iter().any(|counts| self.fits(counts)),
            margin => self.possible_counts(scores, margin + TIE).iter().all(|counts| self.fits(counts)),
        }
    }

    /// Whether the edits are admissible, within the budget, and meet the target.
    pub fn works(&self, edits: &[Arc]) -> bool {
        self.cost(edits).is_some_and(|cost| self.budget.is_none_or(|budget| cost <= budget))
            && self.scores(edits).is_some_and(|scores| self.is_met(&scores))
    }

    /// Holds all that an outcome says against the judge. Returns its edits.
    pub fn confirm(&self, outcome: &Outcome) -> Vec<Arc> {
        let edits: Vec<Arc> =
            outcome.edits.iter().map(|edit| (edit.edit.source.index(), edit.edit.target.index())).collect();
        let context = format!("{} gave {edits:?} on {self:?}", outcome.method);
        assert_eq!(self.cost(&edits), Some(outcome.cost), "{context}");
        assert_eq!(outcome.reason.is_none(), self.works(&edits), "{:?}: {context}", outcome.reason);
        let steps = outcome.progress.iter().map(|step| (step.edits, &step.counts));
        for (length, counts) in steps.chain([(0, &outcome.before.counts), (edits.len(), &outcome.after.counts)]) {
            let possible = self.possible_counts(&self.scores(&edits[..length]).unwrap(), TIE);
            assert!(possible.contains(&counts.values().copied().collect()), "after {length} edits: {context}");
        }
        let holds_within = |width: f64| {
            self.possible_counts(&self.scores(&edits).unwrap(), width).iter().all(|counts| self.fits(counts))
        };
        if (1e-7..1.0).contains(&outcome.after.margin) {
            assert!(
                holds_within(outcome.after.margin - 1e-8) && !holds_within(outcome.after.margin + 1e-8),
                "margin: {context}"
            );
        }
        edits
    }
}

/// The seeds of a property. `FAIRTOP_CASES=10` makes the run ten times as long.
pub fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    let factor = std::env::var("FAIRTOP_CASES").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).map(Rng::with_seed)
}
