//! The ways to take part of a design away. To add one, give it a variant of [`KernelMove`], a row in
//! [`KernelMove::table`], and an arm in `Editor::ruin`.

use super::editor::Editor;
use super::fill::FillOptions;
use super::model::{KernelDesign, Link};
use crate::methods::auto::lns::Region;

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::methods::auto) enum KernelMove {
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
    /// All links, to build anew around one favourite.
    Everything,
}

impl KernelMove {
    /// How often each is drawn. Trades matter most where the strongest sources run out.
    pub(super) fn table(sources_are_scarce: bool) -> Vec<(Self, usize)> {
        vec![
            (Self::Links(6), 4),
            (Self::Unseat, 2),
            (Self::Heads, 2),
            (Self::Trade, if sources_are_scarce { 5 } else { 1 }),
        ]
    }
}

/// How to repair after a move.
#[derive(Default)]
pub(in crate::methods::auto) struct KernelHint {
    pub(super) options: FillOptions,
    /// A head that was given more links than it needs.
    pub(super) favoured: Option<usize>,
    /// The repair may go up to this cost, whatever its limit.
    pub(super) allowance: f64,
    pub(super) trades: bool,
}

impl Editor<'_, '_> {
    /// Half of the moves first invest in a favourite.
    pub(super) fn destroy(
        &mut self,
        design: &mut KernelDesign,
        drawn: KernelMove,
        limit: f64,
        region: Region,
    ) -> KernelHint {
        if drawn == KernelMove::Everything {
            return self.start_afresh(design);
        }
        let favoured = if self.random.bool() { self.favourite(design) } else { None };
        let investment = INVESTMENTS[self.random.usize(..INVESTMENTS.len())];
        if let Some(head) = favoured {
            self.invest(design, head, investment);
        }
        let allowance = if region == Region::Feasible { design.cost } else { 0.0 };
        let step = if favoured.is_some() && region == Region::Cheaper { KernelMove::MakeRoom } else { drawn };
        let shunned = self.ruin(design, step, favoured);
        self.shed(design, limit.max(allowance), favoured);
        let noise = REPAIR_NOISE[self.random.usize(..REPAIR_NOISE.len())];
        let options = FillOptions { noise, shunned, direct: self.random.bool() };
        KernelHint { options, favoured, allowance, trades: step == KernelMove::Trade }
    }

    fn start_afresh(&mut self, design: &mut KernelDesign) -> KernelHint {
        let favoured = self.favourite(design);
        let investment = self.random.usize(..=design.links.len() / 2);
        while let Some(&Link { head, .. }) = design.links.last() {
            if !self.relink(design, head, &[], &design.tails(head)) {
                break;
            }
        }
        if let Some(head) = favoured {
            self.invest(design, head, investment);
        }
        let options = FillOptions { noise: RESTART_NOISE, shunned: None, direct: self.random.bool() };
        KernelHint { options, favoured, ..KernelHint::default() }
    }

    /// Takes links away, but none into `favoured`. Returns the node that is not to be seated again.
    fn ruin(&mut self, design: &mut KernelDesign, step: KernelMove, favoured: Option<usize>) -> Option<usize> {
        let picks = match step {
            KernelMove::Links(most) => self.random.usize(1..=most),
            KernelMove::Unseat | KernelMove::Heads => self.random.usize(1..=3),
            KernelMove::Trade => 1,
            KernelMove::MakeRoom | KernelMove::Everything => self.random.usize(..2),
        };
        let mut shunned = None;
        for _ in 0..picks {
            let picked = self.random.choice(&design.links).filter(|link| Some(link.head) != favoured);
            let Some(&Link { tail, head }) = picked else { continue };
            let tails = match step {
                KernelMove::Unseat if *shunned.get_or_insert(head) == head => design.tails(head),
                KernelMove::Unseat | KernelMove::Heads => {
                    let mut tails = design.tails(head);
                    self.random.shuffle(&mut tails);
                    tails.truncate(MOST_THINNED);
                    tails
                }
                KernelMove::Links(_) | KernelMove::Trade | KernelMove::MakeRoom | KernelMove::Everything => vec![tail],
            };
            self.relink(design, head, &[], &tails);
        }
        shunned
    }

    /// A head to give more links than it needs: one that passes much on to those that have links.
    /// Greed alone never does that, since the first few such links do not pay.
    fn favourite(&mut self, design: &KernelDesign) -> Option<usize> {
        design.links.first()?;
        let mut linked: Vec<usize> = design.links.iter().map(|link| link.head).collect();
        linked.sort_unstable();
        linked.dedup();
        let passed_on = |head: usize| {
            linked.iter().filter(|&&other| other != head).map(|&other| design.block.row(head)[other]).sum::<f64>()
        };
        let random = &mut self.random;
        let heads: Vec<usize> = match DRAWS[random.usize(..DRAWS.len())] {
            Draw::AmongLinked(count) => {
                (0..count).map(|_| design.links[random.usize(..design.links.len())].head).collect()
            }
            Draw::AmongAll(count) => (0..count).map(|_| random.usize(..self.model.targets)).collect(),
        };
        let (merit, head) = heads.into_iter().map(|head| (passed_on(head), head)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (merit > LEAST_PASSED_ON).then_some(head)
    }
}
