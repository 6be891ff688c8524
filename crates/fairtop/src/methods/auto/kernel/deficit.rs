//! What a design still lacks: which nodes must reach which score.

use super::model::{KernelDesign, KernelModel};
use crate::ranking::{Leaders, Standing, TIE, resort};

/// How many of the nodes just under the bar are watched for rising with the promoted.
const RIVALS: usize = 6;
/// How many seated nodes just above the bar are watched for being overtaken by it.
const GUARDED: usize = 32;
/// A node that takes no edits can only be carried along, and then only from near the bar: from this
/// many places for each open seat, and a few more.
const NEAR_PER_SEAT: usize = 4;
const NEAR: usize = 16;

/// The shortfall that a fill works off.
#[derive(Debug, Clone, Default)]
pub(super) struct Deficit {
    /// The nodes that are to reach `level`, the dearest last.
    pub(super) needy: Vec<usize>,
    /// Those, and the seated nodes closest above it.
    pub(super) holders: Vec<usize>,
    /// The nodes that set the level, best first.
    rivals: Vec<usize>,
    /// The level is this times the best rival's score.
    factor: f64,
    pub(super) level: f64,
    /// For each node, whether it is meant to have a seat.
    pub(super) seated: Vec<bool>,
}

pub(super) enum Finding {
    Met,
    Short(Deficit),
    /// No nodes with a finite price can fill the seats.
    Hopeless,
}

/// Inspects `scores`, which `ranking` sorts. `price(node, gap)` chooses among the nodes that could rise.
pub(super) fn inspect(
    model: &KernelModel<'_>,
    scores: &[f64],
    ranking: &[usize],
    price: impl Fn(usize, f64) -> f64,
) -> Finding {
    let mut seating = model.problem.quota().seating();
    let mut seated = vec![false; scores.len()];
    let fitting = ranking.iter().take_while(|&&node| seating.seat(model.group(node))).count();
    let (above, below) = ranking.split_at(fitting);
    for &node in above {
        seated[node] = true;
    }
    let Some(&bar) = below.first() else {
        return if seating.open() == 0 { inspect_margin(model, scores, ranking, price) } else { Finding::Hopeless };
    };
    // A tie goes the target's way.
    let factor = 1.0 - TIE / 2.0;
    let level = scores[bar] * factor;
    for &node in below.iter().take_while(|&&node| scores[node] >= level) {
        seated[node] = seating.seat(model.group(node));
    }
    if seating.open() == 0 {
        return inspect_margin(model, scores, ranking, price);
    }

    let outside = || below.iter().copied().filter(|&node| !seated[node]);
    let has_room = |node: usize| seating.room(model.group(node)) > 0;
    let can_rise =
        |&(place, node): &(usize, usize)| node < model.targets || place < NEAR_PER_SEAT * seating.open() + NEAR;
    let able = outside().filter(|&node| has_room(node)).enumerate().filter(can_rise);
    let priced = able.map(|(_, node)| (price(node, level - scores[node]), model.group(node), node));
    let Some(chosen) = seating.cheapest(priced) else { return Finding::Hopeless };
    let needy: Vec<usize> = chosen.into_iter().map(|(_, _, node)| node).collect();
    let rivals = outside().filter(|&node| !has_room(node)).take(RIVALS).collect();
    let guarded = above.iter().rev().filter(|&&node| model.group(node) != model.group(bar)).take(GUARDED);
    let holders = needy.iter().chain(guarded).copied().collect();
    for &node in &needy {
        seated[node] = true;
    }
    Finding::Short(Deficit { needy, holders, rivals, factor, level, seated })
}

/// With the counts right, the holder of the closest duel is to rise until the margin holds.
fn inspect_margin(
    model: &KernelModel<'_>,
    scores: &[f64],
    ranking: &[usize],
    price: impl Fn(usize, f64) -> f64,
) -> Finding {
    let quota = model.problem.quota();
    if quota.margin() == 0.0 {
        return Finding::Met;
    }
    let found = Leaders::new(&model.groups, quota.k()).read(scores, |view| {
        let standing = Standing::of(view, quota);
        let duel = standing.unsafe_duel(view, quota)?;
        Some((duel, duel.goal(&standing, quota.margin()), standing.members))
    });
    let Some((duel, (goal, (anchor_score, anchor)), members)) = found else { return Finding::Met };
    let level = goal * (1.0 + 4.0 * TIE);
    let mut seated = vec![false; scores.len()];
    for (_, member) in members {
        seated[member.index()] = true;
    }
    let is_on_side = |node: usize| duel.side.includes(model.group(node));
    let outside = ranking.iter().copied().filter(|&node| !seated[node] && is_on_side(node));
    let (_, holder) = duel.holder;
    let priced = [holder.index()].into_iter().chain(outside).map(|node| (price(node, level - scores[node]), node));
    let Some((_, node)) = priced.filter(|(price, _)| price.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Finding::Hopeless;
    };
    seated[node] = true;
    let factor = level / anchor_score;
    // The other members on its side will have to clear the same level.
    let is_exposed = |&other: &usize| seated[other] && is_on_side(other) && scores[other] < level;
    Finding::Short(Deficit {
        needy: vec![node],
        holders: ranking
            .iter()
            .copied()
            .filter(is_exposed)
            .filter(|&other| other != node)
            .take(GUARDED)
            .chain([node])
            .collect(),
        rivals: vec![anchor.index()],
        factor,
        level,
        seated,
    })
}

/// Whether scores that `ranking` nearly sorts meet the target.
pub(super) fn is_met(model: &KernelModel<'_>, scores: &[f64], ranking: &[usize]) -> bool {
    let mut ranking = ranking.to_vec();
    resort(&mut ranking, scores);
    matches!(inspect(model, scores, &ranking, |_, _| f64::INFINITY), Finding::Met)
}

impl Deficit {
    /// The total distance of the holders from the level, if each node rose by `rise(node)`.
    #[inline]
    pub(super) fn shortfall(&self, design: &KernelDesign, rise: impl Fn(usize) -> f64) -> f64 {
        let best_rival = self.rivals.iter().map(|&node| design.score(node) + rise(node)).fold(0.0, f64::max);
        let level = self.level.max(best_rival * self.factor);
        self.holders.iter().map(|&node| (level - design.score(node) - rise(node)).max(0.0)).sum()
    }

    /// Whether `node` is meant to have a seat, and is still below the level.
    #[inline]
    pub(super) fn is_needy(&self, design: &KernelDesign, node: usize) -> bool {
        self.seated[node] && design.score(node) < self.level
    }
}
