//! Problems with weights, base scores, PageRank, removal and cutoffs, and their independent judge.

use std::collections::{BTreeMap, BTreeSet};

use fairtop::{
    Action, Admissible, Alpha, Candidates, Change, Direction, Edit, Fault, Goal, Graph, GraphBuilder, Groups, Monitor,
    Outcome, Problem, RankingRule, Scores, Scoring, Search, Uncertainty,
};
use fastrand::Rng;

use crate::oracle::{Arc, Case, TIE, series};

pub type Weights = BTreeMap<Arc, f64>;

/// An edit: its source, the target that it drops, and the target that it makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Move {
    pub source: usize,
    pub dropped: Option<usize>,
    pub made: Option<usize>,
}

impl Move {
    fn action(self) -> Action {
        match (self.dropped, self.made) {
            (None, _) => Action::Add,
            (_, None) => Action::Remove,
            _ => Action::Rewire,
        }
    }

    pub fn all_of(outcome: &Outcome) -> Vec<Self> {
        let of = |change: Change| Self {
            source: change.source().index(),
            dropped: change.dropped().map(|link| link.target.index()),
            made: change.made().map(|link| link.target.index()),
        };
        outcome.edits.iter().map(|edit| of(edit.change)).collect()
    }
}

#[derive(Debug, Clone)]
pub struct Scenario {
    /// The nodes, the target, and the limits on new links.
    pub case: Case,
    pub rule: RankingRule,
    pub weights: Weights,
    pub is_weighted: bool,
    pub new_weight: f64,
    pub base: Option<Vec<f64>>,
    pub eligible: Option<Vec<usize>>,
    pub actions: Vec<Action>,
    pub removable: Option<Vec<(Arc, f64)>>,
    pub protected: Vec<usize>,
    pub max_lost: Option<usize>,
    /// Half of k, at which half of the seats are asked for.
    pub has_cutoff: bool,
    pub uncertainty: Uncertainty,
}

impl Scenario {
    pub fn plain(case: Case) -> Self {
        Self {
            rule: RankingRule::Katz,
            weights: case.arcs.iter().map(|&arc| (arc, 1.0)).collect(),
            is_weighted: false,
            new_weight: 1.0,
            base: None,
            eligible: None,
            actions: vec![Action::Add],
            removable: None,
            protected: Vec::new(),
            max_lost: None,
            has_cutoff: false,
            uncertainty: Uncertainty::new(),
            case,
        }
    }

    /// Draws the rule, the weights, the base scores and who may take a seat.
    pub fn ranked(case: Case, random: &mut Rng) -> Self {
        let mut scenario = Self::plain(case);
        let n = scenario.case.n;
        if random.bool() && !scenario.weights.is_empty() {
            scenario.is_weighted = true;
            scenario.new_weight = [1.0, 0.5, 0.75][random.usize(..3)];
            for (u, v) in scenario.case.arcs.clone() {
                let is_mirror = scenario.case.direction != Direction::Directed && v < u;
                let weight = if is_mirror { scenario.weights[&(v, u)] } else { f64::from(random.u8(1..=8)) / 8.0 };
                scenario.weights.insert((u, v), weight);
            }
        }
        if random.usize(..3) == 0 {
            let least = u8::from(random.bool());
            scenario.base =
                Some((0..n).map(|node| f64::from(random.u8(least.max(u8::from(node == 0))..4)) / 2.0).collect());
        }
        if random.bool() {
            scenario.rule = RankingRule::PageRank;
            scenario.case.alpha = [0.3, 0.5, 0.85][random.usize(..3)];
        } else if random.usize(..4) == 0 {
            scenario.rule = RankingRule::InDegree;
        }
        scenario.case.alpha = scenario.case.alpha.min(0.9);
        if random.usize(..4) == 0 {
            let mut eligible: Vec<usize> = (0..n).filter(|&node| node < 4 || random.usize(..4) > 0).collect();
            random.shuffle(&mut eligible);
            let case = &mut scenario.case;
            case.k = case.k.min(eligible.len());
            let seats = eligible[..case.k].iter().filter(|&&node| case.groups[node] == 0).count();
            case.target = vec![(0, seats, seats)];
            case.families.extend(random.bool().then_some(Admissible::Bipartite));
            scenario.eligible = Some(eligible);
        }
        scenario
    }

    /// Draws the kinds of edits, and the limits on what they take away.
    pub fn with_actions(mut self, random: &mut Rng) -> Self {
        let mask = random.u8(2..8);
        let all = [Action::Add, Action::Remove, Action::Rewire].into_iter().enumerate();
        self.actions = all.filter(|(at, _)| mask >> at & 1 == 1).map(|(_, action)| action).collect();
        self.case.families.retain(|&family| family != Admissible::TwoHopGrowing);
        if random.usize(..3) == 0 {
            let has_costs = random.bool();
            let once = self.weights.keys().filter(|(u, v)| !self.is_mutual() || u < v);
            let listed: Vec<Arc> = once.filter(|_| random.bool()).copied().collect();
            let priced = |arc| (arc, if has_costs { f64::from(random.u8(1..8)) / 2.0 } else { f64::NAN });
            self.removable = Some(listed.into_iter().map(priced).collect());
        }
        self.protected = (0..self.case.n).filter(|_| random.usize(..12) == 0).collect();
        self.max_lost = (random.usize(..4) == 0).then(|| random.usize(1..3));
        self
    }

    /// Asks for at least half of an even list, and of its first half.
    pub fn with_cutoff(mut self) -> Option<Self> {
        let members = (0..self.case.n).filter(|&node| self.is_eligible(node));
        let has_enough =
            members.clone().filter(|&node| self.case.groups[node] == 0).count() >= 2 && members.count() >= 4;
        self.case.k = 4;
        self.case.target = vec![(0, 2, 4)];
        has_enough.then_some(Self { has_cutoff: true, ..self })
    }

    fn is_mutual(&self) -> bool {
        self.case.direction == Direction::Undirected
    }

    fn is_eligible(&self, node: usize) -> bool {
        self.eligible.as_ref().is_none_or(|eligible| eligible.contains(&node))
    }

    pub fn graph(&self) -> Graph {
        let mut builder = GraphBuilder::new();
        let keys: Vec<_> = (0..self.case.n).map(|node| builder.key(&node.to_string())).collect();
        for &key in &keys {
            builder.add_node(key);
        }
        let mut sink = builder.edges();
        for (&(u, v), &weight) in
            self.weights.iter().filter(|((u, v), _)| self.case.direction == Direction::Directed || u < v)
        {
            if self.is_weighted { sink.push_weighted(keys[u], keys[v], weight) } else { sink.push(keys[u], keys[v]) }
        }
        drop(sink);
        builder.finish(self.case.direction).unwrap().0
    }

    pub fn solve<'g>(&self, graph: &'g Graph) -> Scores<'g> {
        let alpha = self.rule.alpha_name().map_or(Alpha::Default, |_| Alpha::Value(self.case.alpha));
        let scoring = Scoring::new(self.rule).alpha(alpha);
        self.base.clone().into_iter().fold(scoring, Scoring::base).solve(graph).unwrap()
    }

    pub fn posed<T>(&self, work: impl FnOnce(&Scores<'_>, &Groups, Goal) -> T) -> T {
        let graph = self.graph();
        let node = |index: usize| graph.node(index).unwrap();
        let mut groups = self.case.groups_of(&graph);
        if let Some(eligible) = &self.eligible {
            groups = groups.eligible(eligible.iter().copied().map(node)).unwrap();
        }
        let mut rules = self.case.rules(&graph).actions(self.actions.clone()).new_weight(self.new_weight);
        if !self.protected.is_empty() {
            rules = rules.protect(self.protected.iter().copied().map(node));
        }
        if let Some(most) = self.max_lost {
            rules = rules.max_lost(most);
        }
        if let Some(listed) = &self.removable {
            let (links, costs): (Vec<_>, Vec<_>) =
                listed.iter().map(|&((u, v), cost)| (Edit::new(node(u), node(v)), cost)).unzip();
            let is_priced = costs.iter().any(|cost| !cost.is_nan());
            let listed = if is_priced {
                Candidates::with_costs(&graph, &links, &costs).unwrap()
            } else {
                Candidates::new(&graph, &links)
            };
            rules = rules.removable(listed);
        }
        let goal = self.case.goal(rules).cutoffs(self.has_cutoff.then_some(2)).uncertainty(self.uncertainty);
        work(&self.solve(&graph), &groups, goal)
    }

    pub fn design(&self, search: &Search) -> Result<Outcome, Fault> {
        self.posed(|scores, groups, goal| Problem::pose(scores, groups, &goal)?.design(search))
    }

    pub fn change(&self, graph: &Graph, edit: Move) -> Change {
        let link = |target| Edit::new(graph.node(edit.source).unwrap(), graph.node(target).unwrap());
        match (edit.dropped.map(link), edit.made.map(link)) {
            (Some(old), Some(new)) => Change::rewire(graph, old, new.target),
            (Some(old), None) => Change::remove(graph, old),
            (None, new) => Change::add(new.unwrap(), self.new_weight),
        }
    }

    pub fn verify(&self, moves: &[Move]) -> Result<Outcome, Fault> {
        self.posed(|scores, groups, goal| {
            let changes: Vec<Change> = moves.iter().map(|&edit| self.change(scores.graph(), edit)).collect();
            Problem::pose(scores, groups, &goal)?.verify(&changes, &Monitor::new())
        })
    }

    /// `weights` with the edits made. A link that is gone already can be neither removed nor moved.
    pub fn edited(&self, mut weights: Weights, moves: &[Move]) -> Weights {
        for edit in moves {
            let mut weight = Some(self.new_weight);
            for arc in edit.dropped.iter().flat_map(|&old| self.case.arcs_of(&[(edit.source, old)])) {
                weight = weights.remove(&arc);
            }
            for arc in edit.made.iter().flat_map(|&new| self.case.arcs_of(&[(edit.source, new)])) {
                weights.extend(weight.map(|weight| (arc, weight)));
            }
        }
        weights
    }

    /// The scores by each rule's own definition: under PageRank, a node without links restarts.
    pub fn scores_of(&self, weights: &Weights) -> Option<Vec<f64>> {
        let Case { n, alpha, .. } = self.case;
        if self.rule == RankingRule::InDegree {
            let mut degrees = self.base.clone().unwrap_or(vec![0.0; n]);
            for (&(_, v), weight) in weights {
                degrees[v] += weight;
            }
            return Some(degrees);
        }
        let base = self.base.clone().unwrap_or(vec![1.0; n]);
        if self.rule == RankingRule::Katz {
            return series(&base, &weights.iter().map(|(&(u, v), weight)| (u, v, alpha * weight)).collect::<Vec<_>>());
        }
        let restart: Vec<f64> = base.iter().map(|part| part / base.iter().sum::<f64>()).collect();
        let mut given = vec![0.0; n];
        for (&(u, _), weight) in weights {
            given[u] += weight;
        }
        let mut steps: Vec<_> = weights.iter().map(|(&(u, v), weight)| (u, v, alpha * weight / given[u])).collect();
        // A node without links passes through one more node, which restarts.
        steps.extend((0..n).filter(|&u| given[u] == 0.0).map(|u| (u, n, alpha)));
        steps.extend((0..n).map(|v| (n, v, restart[v])));
        let mut scores =
            series(&restart.iter().map(|part| (1.0 - alpha) * part).chain([0.0]).collect::<Vec<_>>(), &steps)?;
        scores.pop();
        Some(scores)
    }

    pub fn scores(&self, moves: &[Move]) -> Option<Vec<f64>> {
        self.scores_of(&self.edited(self.weights.clone(), moves))
    }

    /// The total cost of the edits, if they obey every rule.
    pub fn cost(&self, moves: &[Move]) -> Option<f64> {
        let case = &self.case;
        let made: Vec<Arc> = moves.iter().filter_map(|edit| Some((edit.source, edit.made?))).collect();
        let dropped: Vec<Arc> = moves.iter().filter_map(|edit| Some((edit.source, edit.dropped?))).collect();
        let lost = case.arcs_of(&dropped);
        let may_go = |&(u, v): &Arc| {
            self.weights.contains_key(&(u, v))
                && case.sources.as_ref().is_none_or(|sources| sources.contains(&u))
                && !(case.excluded.contains(&u) || case.excluded.contains(&v) || self.protected.contains(&v))
                && self.max_lost.is_none_or(|most| lost.iter().filter(|arc| arc.1 == v).count() <= most)
        };
        let is_asked = |edit: &&Move, node| {
            edit.source == node || self.is_mutual() && [edit.dropped, edit.made].contains(&Some(node))
        };
        let load = |node| moves.iter().filter(|edit| is_asked(edit, node)).count();
        let crosses =
            |link: &Arc| case.arcs_of(&[*link]).iter().any(|&(u, v)| !self.is_eligible(u) && self.is_eligible(v));
        let obeys = moves.iter().all(|edit| self.actions.contains(&edit.action()))
            && lost.iter().all(may_go)
            && BTreeSet::from_iter(&lost).len() == lost.len()
            && case.per_source.is_none_or(|most| (0..case.n).all(|node| load(node) <= most))
            && (!case.families.contains(&Admissible::Bipartite) || made.iter().all(crosses))
            && case.cost(&made).is_some();
        let price = |edit: &Move| {
            let made = if case.has_costs { edit.made } else { None };
            let dropped = if self.removable.is_some() { edit.dropped } else { None };
            let of_making = made.map(|new| self.listed(&case.candidates, (edit.source, new)));
            let of_dropping = dropped.map(|old| self.listed(&self.removable, (edit.source, old)));
            let prices: Vec<f64> = of_making.into_iter().chain(of_dropping).collect::<Option<_>>()?;
            Some(prices.into_iter().filter(|price| !price.is_nan()).reduce(|a, b| a + b).unwrap_or(1.0))
        };
        if obeys { moves.iter().map(price).sum() } else { None }
    }

    fn listed(&self, list: &Option<Vec<(Arc, f64)>>, link: Arc) -> Option<f64> {
        let arcs = self.case.arcs_of(&[link]);
        list.iter().flatten().filter(|(arc, _)| arcs.contains(arc)).map(|&(_, cost)| cost).reduce(f64::min)
    }

    /// The scores as the lists see them: those who may not sit come last.
    fn seated(&self, scores: &[f64]) -> Vec<f64> {
        (0..self.case.n).map(|node| if self.is_eligible(node) { scores[node] } else { -1.0 }).collect()
    }

    pub fn is_met(&self, scores: &[f64]) -> bool {
        let shorter = || Case { k: 2, target: vec![(0, 1, 2)], ..self.case.clone() };
        let scores = self.seated(scores);
        self.case.is_met(&scores) && (!self.has_cutoff || shorter().is_met(&scores))
    }

    pub fn works(&self, moves: &[Move]) -> bool {
        self.cost(moves).is_some_and(|cost| self.case.budget.is_none_or(|budget| cost <= budget))
            && self.scores(moves).is_some_and(|scores| self.is_met(&scores))
    }

    /// Holds an outcome's edits, cost, counts, verdict and losses against the judge.
    pub fn confirm(&self, outcome: &Outcome) -> Vec<Move> {
        let moves = Move::all_of(outcome);
        let context = format!("{} gave {moves:?} on {self:?}", outcome.method);
        assert_eq!(self.cost(&moves), Some(outcome.cost), "{context}");
        assert_eq!(outcome.reason.is_none(), self.works(&moves), "{:?}: {context}", outcome.reason);
        let steps = outcome.progress.iter().map(|step| (step.edits, &step.counts));
        for (length, counts) in steps.chain([(0, &outcome.before.counts), (moves.len(), &outcome.after.counts)]) {
            let possible = self.case.possible_counts(&self.seated(&self.scores(&moves[..length]).unwrap()), TIE);
            let counts = (0..possible[0].len()).map(|group| counts.get(&group.to_string()).copied().unwrap_or(0));
            assert!(possible.contains(&counts.collect()), "after {length} edits: {context}");
        }
        let lost = moves.iter().filter(|edit| edit.dropped.is_some()).count() * (1 + usize::from(self.is_mutual()));
        assert_eq!(outcome.losses.iter().map(|loss| loss.links).sum::<usize>(), lost, "{context}");
        moves
    }

    /// Every edit that is admissible by itself.
    pub fn universe(&self) -> Vec<Move> {
        let ends = || [None].into_iter().chain((0..self.case.n).map(Some));
        let mut moves = Vec::new();
        for source in 0..self.case.n {
            moves.extend(ends().flat_map(|dropped| ends().map(move |made| Move { source, dropped, made })).skip(1));
        }
        moves.retain(|&edit| self.cost(&[edit]).is_some());
        moves
    }

    /// The least cost among the designs of at most `size` edits, and the fewest edits.
    pub fn enumerate(&self, size: usize) -> Option<(f64, usize)> {
        let universe = self.universe();
        let mut sets: Vec<(Vec<Move>, usize)> = vec![(Vec::new(), 0)];
        let mut best: Option<(f64, usize)> = None;
        while let Some((moves, next)) = sets.pop() {
            let Some(cost) = self.cost(&moves) else { continue };
            if self.works(&moves) {
                best = Some(
                    best.map_or((cost, moves.len()), |(least, fewest)| (least.min(cost), fewest.min(moves.len()))),
                );
            } else if moves.len() < size {
                sets.extend((next..universe.len()).map(|at| ([&moves[..], &[universe[at]]].concat(), at + 1)));
            }
        }
        best
    }
}
