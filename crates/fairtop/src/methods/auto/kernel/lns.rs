//! Large-neighbourhood search (Shaw 1998): ruin part of a design and repair it greedily, over and over.
//!
//! Two walks run side by side. One stays among the designs that meet the target. The other stays
//! below the best cost, and anneals the shortfall. To add a move, give it a variant of [`Ruin`], a
//! row in [`Ruin::weights`], and an arm in [`Walker::ruin`].

use fastrand::Rng;

use super::editor::Editor;
use super::fill::FillOptions;
use super::model::{Design, Link};
use crate::limits::cheaper;
use crate::monitor::Halt;

/// Tries without progress, for each edit and at least, after which the search is taken to be done.
const PATIENCE_PER_EDIT: usize = 400;
const PATIENCE: usize = 300;
/// The full work is spent where the best design is this share above the proved floor, or more.
const FULL_WORK_GAP: f64 = 0.1;
/// The share of the work that goes on, to disturb the ranking less, once the cost is proved minimal.
const POLISH: f64 = 0.03;
/// One try in this many may cost an edit more than the best, which leads out of dead ends.
const UPHILL_ODDS: usize = 40;
/// A repair may overshoot by this many edits, since pruning follows.
const OVERSHOOT: f64 = 2.0;

/// A rise in shortfall of this share of an edit's gain is accepted with the chance 1/e.
const TEMPERATURE: f64 = 0.05;
/// A shortfall below this share of the lowest so far is a new low.
const NEW_LOW: f64 = 0.9;
/// Tries without a new low, for each edit, after which the walk starts afresh.
const STALE: usize = 2;
/// It then goes on from the most promising of this many new designs.
const RESTARTS: usize = 8;
const RESTART_NOISE: f64 = 0.05;

/// Each of these is drawn evenly.
const REPAIR_NOISE: [f64; 4] = [0.0, 0.05, 0.3, 1.0];
const INVESTMENTS: [usize; 8] = [1, 1, 2, 2, 3, 4, 6, 8];
/// The most links that a head loses when it is only thinned.
const MOST_THINNED: usize = 12;
/// A favourite passes on at least this share of its own gain to the heads that have links.
const LEAST_PASSED_ON: f64 = 0.2;

/// Where a favourite is looked for: the best of so many random heads.
#[derive(Clone, Copy)]
enum Draw {
    AmongLinked(usize),
    AmongAll(usize),
}

const DRAWS: [Draw; 3] = [Draw::AmongLinked(3), Draw::AmongAll(4), Draw::AmongAll(20)];

/// A way to take part of a design away.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ruin {
    /// Up to this many random links.
    Links(usize),
    /// All links of one head, which is then not to be seated, and those of up to two more.
    Unseat,
    /// The links of up to three heads.
    Heads,
    /// One link, to be made up for by trading tails.
    Trade,
    /// One link or none, to pay for those of a favourite.
    MakeRoom,
}

impl Ruin {
    /// How often each is drawn. Trades matter most where the strongest sources run out.
    fn weights(sources_are_scarce: bool) -> [(Self, usize); 4] {
        [
            (Self::Links(6), 4),
            (Self::Unseat, 2),
            (Self::Heads, 2),
            (Self::Trade, if sources_are_scarce { 5 } else { 1 }),
        ]
    }

    fn draw(random: &mut Rng, sources_are_scarce: bool) -> Self {
        let weights = Self::weights(sources_are_scarce);
        let ticket = random.usize(..weights.iter().map(|(_, weight)| weight).sum::<usize>());
        let mut tickets = weights.into_iter().flat_map(|(ruin, weight)| std::iter::repeat_n(ruin, weight));
        tickets.nth(ticket).expect("the ticket is below the total")
    }
}

/// Which designs a walk is among.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Region {
    /// Those that meet the target and are no dearer. It suits nodes that are lifted one by one.
    Feasible,
    /// Those that are cheaper than the best, toward less shortfall. It finds edits that serve many.
    Cheaper,
}

/// How long a search goes on.
#[derive(Debug, Clone, Copy)]
pub(super) struct WorkBudget {
    /// No design is cheaper.
    pub(super) floor: f64,
    pub(super) work: f64,
    /// Scales the tries without progress.
    pub(super) patience: f64,
}

/// How much a design upsets the list. Less is better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Disturbance {
    entered: usize,
    /// How far the others moved among themselves.
    moved: usize,
}

/// One walk, with the best design that it has seen.
struct Walker<'a> {
    editor: Editor<'a>,
    best: Design,
    calmest: Disturbance,
    /// Tries since the best got cheaper.
    idle: usize,
    budget: WorkBudget,
}

/// Improves `best`, which meets the target, by both walks at once.
pub(super) fn improve(editor: &mut Editor<'_>, mut best: Design, budget: WorkBudget) -> Result<Design, Halt> {
    let calmest = disturbance(editor, &mut best);
    let [mut first, mut second] = [best.clone(), best].map(|best| {
        let editor = Editor { random: editor.random.fork(), work: 0.0, ..*editor };
        Walker { editor, best, calmest, idle: 0, budget }
    });
    let (feasible, cheaper_only) = rayon::join(|| first.walk_feasible(), || second.walk_cheaper());
    feasible.and(cheaper_only)?;
    Ok(if cheaper(second.best.cost, first.best.cost) { second.best } else { first.best })
}

fn disturbance(editor: &Editor<'_>, design: &mut Design) -> Disturbance {
    design.sort();
    let k = editor.model.problem.k();
    let places = design.ranking().iter().take(k).map(|&node| editor.model.places[node]);
    let stayed: Vec<usize> = places.filter(|&place| place < k).collect();
    let mut sorted = stayed.clone();
    sorted.sort_unstable();
    let moves =
        stayed.iter().enumerate().map(|(now, place)| now.abs_diff(sorted.partition_point(|other| other < place)));
    Disturbance { entered: k - stayed.len(), moved: moves.sum() }
}

impl Walker<'_> {
    /// Starts another try on a copy of `current`, unless the budget is spent.
    fn goes_on(&mut self, trial: &mut Design, current: &Design) -> Result<bool, Halt> {
        let WorkBudget { floor, work, patience } = self.budget;
        let edits = self.best.links.len();
        // The nearer the proved floor, the less there is to find.
        let allowed = work * ((1.0 - floor / self.best.cost) / FULL_WORK_GAP).clamp(POLISH, 1.0);
        let tries = if cheaper(floor, self.best.cost) { PATIENCE_PER_EDIT * edits + PATIENCE } else { PATIENCE / 4 };
        if self.editor.work >= allowed || self.idle as f64 > tries as f64 * patience || edits == 0 {
            return Ok(false);
        }
        self.editor.monitor.check()?;
        self.editor.monitor.report("improving", 0, 0);
        self.idle += 1;
        self.editor.work += current.block.size() as f64;
        trial.copy_from(current);
        Ok(true)
    }

    /// Keeps a design that meets the target if it is cheaper than the best, or as cheap and calmer.
    fn offer(&mut self, design: &mut Design) {
        if cheaper(self.best.cost, design.cost) {
            return;
        }
        let disturbance = disturbance(&self.editor, design);
        let is_cheaper = cheaper(design.cost, self.best.cost);
        if is_cheaper || disturbance < self.calmest {
            self.best.copy_from(design);
            self.calmest = disturbance;
        }
        if is_cheaper {
            self.idle = 0;
        }
    }

    fn walk_feasible(&mut self) -> Result<(), Halt> {
        let mut current = self.best.clone();
        let mut trial = self.best.clone();
        while self.goes_on(&mut trial, &current)? {
            let mean_cost = self.best.cost / self.best.links.len() as f64;
            let uphill = if self.editor.random.usize(..UPHILL_ODDS) == 0 { mean_cost } else { 0.0 };
            let limit = current.cost.max(self.best.cost + uphill);
            if self.vary(&mut trial, limit + OVERSHOOT * mean_cost, Region::Feasible)? && !cheaper(limit, trial.cost) {
                std::mem::swap(&mut current, &mut trial);
                self.offer(&mut current);
            }
        }
        Ok(())
    }

    fn walk_cheaper(&mut self) -> Result<(), Halt> {
        let mut current = self.best.clone();
        let mut trial = self.best.clone();
        let mut descent = Descent::FRESH;
        let mut restarts = 0;
        while cheaper(self.budget.floor, self.best.cost) && self.goes_on(&mut trial, &current)? {
            let limit = self.best.cost * (1.0 - 1e-6);
            let edits = self.best.links.len();
            descent.stale += 1;
            if descent.stale > STALE * edits {
                descent = Descent::FRESH;
                restarts = RESTARTS;
            }
            let met = if restarts > 0 {
                restarts -= 1;
                trial.copy_from(&self.best);
                self.start_afresh(&mut trial, limit)?
            } else {
                self.vary(&mut trial, limit, Region::Cheaper)?
            };
            let gains = self.best.links.iter().map(|&link| self.best.gain(self.editor.model, link));
            let temperature = TEMPERATURE * gains.sum::<f64>() / edits as f64;
            let shortfall = self.editor.shortfall(&mut trial);
            if trial.cost > limit || shortfall > descent.shortfall - temperature * self.editor.random.f64().ln() {
                continue;
            }
            std::mem::swap(&mut current, &mut trial);
            descent.shortfall = shortfall;
            if met {
                self.offer(&mut current);
                descent = Descent::FRESH;
            } else if shortfall < NEW_LOW * descent.lowest {
                descent.lowest = shortfall;
                descent.stale = 0;
            }
        }
        Ok(())
    }

    /// Takes all links away, and builds anew around one favourite, up to the cost `limit`.
    fn start_afresh(&mut self, design: &mut Design, limit: f64) -> Result<bool, Halt> {
        let favoured = self.favourite(design);
        let editor = &mut self.editor;
        let investment = editor.random.usize(..=design.links.len() / 2);
        let options = FillOptions { noise: RESTART_NOISE, shunned: None, direct: editor.random.bool() };
        while let Some(&Link { head, .. }) = design.links.last() {
            editor.relink(design, head, &[], &design.tails(head));
        }
        if let Some(head) = favoured {
            editor.invest(design, head, investment);
        }
        editor.fill(design, limit, options)
    }

    /// One ruin and its repair, up to the cost `limit`. Says whether the target is met again.
    fn vary(&mut self, design: &mut Design, limit: f64, region: Region) -> Result<bool, Halt> {
        let favoured = if self.editor.random.bool() { self.favourite(design) } else { None };
        let investment = INVESTMENTS[self.editor.random.usize(..INVESTMENTS.len())];
        if let Some(head) = favoured {
            self.editor.invest(design, head, investment);
        }
        let limit = if region == Region::Feasible { limit.max(design.cost) } else { limit };
        let drawn = Ruin::draw(&mut self.editor.random, self.editor.model.problem.rules.source_load().is_some());
        let ruin = if favoured.is_some() && region == Region::Cheaper { Ruin::MakeRoom } else { drawn };
        let shunned = self.ruin(design, ruin, favoured);

        let editor = &mut self.editor;
        editor.shed(design, limit, favoured);
        let noise = REPAIR_NOISE[editor.random.usize(..REPAIR_NOISE.len())];
        let options = FillOptions { noise, shunned, direct: editor.random.bool() };
        let met = (ruin == Ruin::Trade && editor.trade(design)) || editor.fill(design, limit, options)?;
        if met {
            editor.prune(design, favoured);
        }
        Ok(met)
    }

    /// Takes links away, but none into `favoured`. Returns the node that is not to be seated again.
    fn ruin(&mut self, design: &mut Design, ruin: Ruin, favoured: Option<usize>) -> Option<usize> {
        let editor = &mut self.editor;
        let picks = match ruin {
            Ruin::Links(most) => editor.random.usize(1..=most),
            Ruin::Unseat | Ruin::Heads => editor.random.usize(1..=3),
            Ruin::Trade => 1,
            Ruin::MakeRoom => editor.random.usize(..2),
        };
        let mut shunned = None;
        for _ in 0..picks {
            let picked = editor.random.choice(&design.links).filter(|link| Some(link.head) != favoured);
            let Some(&Link { tail, head }) = picked else { continue };
            let tails = match ruin {
                Ruin::Links(_) | Ruin::Trade | Ruin::MakeRoom => vec![tail],
                Ruin::Unseat if *shunned.get_or_insert(head) == head => design.tails(head),
                Ruin::Unseat | Ruin::Heads => {
                    let mut tails = design.tails(head);
                    editor.random.shuffle(&mut tails);
                    tails.truncate(MOST_THINNED);
                    tails
                }
            };
            editor.relink(design, head, &[], &tails);
        }
        shunned
    }

    /// A head to give more links than it needs: one that passes much on to those that have links.
    /// Greed alone never does that, since the first few such links do not pay.
    fn favourite(&mut self, design: &Design) -> Option<usize> {
        design.links.first()?;
        let mut linked: Vec<usize> = design.links.iter().map(|link| link.head).collect();
        linked.sort_unstable();
        linked.dedup();
        let passed_on = |head: usize| {
            linked.iter().filter(|&&other| other != head).map(|&other| design.block.row(head)[other]).sum::<f64>()
        };
        let random = &mut self.editor.random;
        let heads: Vec<usize> = match DRAWS[random.usize(..DRAWS.len())] {
            Draw::AmongLinked(count) => {
                (0..count).map(|_| design.links[random.usize(..design.links.len())].head).collect()
            }
            Draw::AmongAll(count) => (0..count).map(|_| random.usize(..self.editor.model.targets)).collect(),
        };
        let (merit, head) = heads.into_iter().map(|head| (passed_on(head), head)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (merit > LEAST_PASSED_ON).then_some(head)
    }
}

/// How the annealing walk stands since its last start.
#[derive(Clone, Copy)]
struct Descent {
    shortfall: f64,
    lowest: f64,
    /// Tries since the last new low.
    stale: usize,
}

impl Descent {
    const FRESH: Self = Self { shortfall: f64::INFINITY, lowest: f64::INFINITY, stale: 0 };
}
