//! A target as a range of seats for every group.

use super::spelling::{Amount, Clause, Target, Wish};
use super::{Seating, Seats};
use crate::error::{Fault, FaultKind, Result};
use crate::graph::{GroupId, Groups, UNLABELLED};
use crate::message::Param;
use crate::wording::{counted, rounded};

pub(crate) fn check_k(k: usize, groups: Option<&Groups>, nodes: usize) -> Result<()> {
    let (most, kind) = match groups {
        Some(groups) if groups.is_restricted() => (groups.population(), "eligible nodes"),
        _ => (nodes, "nodes"),
    };
    if k == 0 || k > most {
        return Err(Fault::setting(format!("k is {k}, but it must be from 1 to {most}, the number of {kind}")));
    }
    Ok(())
}

/// A group, or everybody else, with the seats that it needs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Side {
    pub(crate) group: GroupId,
    /// Whether it is the group itself.
    pub(crate) inside: bool,
    pub(crate) seats: usize,
}

impl Side {
    pub(crate) fn includes(self, group: GroupId) -> bool {
        (group == self.group) == self.inside
    }

    /// The other side, with the fewest seats of a top `k` at which this one falls short.
    pub(crate) fn rivals(self, k: usize) -> Self {
        Self { inside: !self.inside, seats: k - self.seats + 1, ..self }
    }
}

/// Absorbs the rounding in products like `0.07 * 100`.
const HAIR: f64 = 1e-9;

/// Ranges that some top k can meet, and the margin by which it must.
#[derive(Debug, Clone)]
pub(crate) struct Quota {
    k: usize,
    seats: Vec<Seats>,
    /// For the groups with a target, its ends in seats before rounding.
    ideal: Vec<Option<(f64, f64)>>,
    margin: f64,
    notes: Vec<String>,
    /// The clauses that ask one group for one count, as they were written.
    exact: Vec<(GroupId, String)>,
    /// The group whose seats are to be as many as possible. Among tied nodes that all fit the ranges, its own come first.
    favoured: Option<GroupId>,
}

impl Quota {
    /// The quota that every top k meets.
    pub(crate) fn free(groups: &Groups, k: usize) -> Result<Self> {
        check_k(k, Some(groups), groups.node_count())?;
        let seats = vec![Seats { min: 0, max: k }; groups.count()];
        Ok(Self {
            k,
            seats,
            ideal: vec![None; groups.count()],
            margin: 0.0,
            notes: Vec::new(),
            exact: Vec::new(),
            favoured: None,
        })
    }

    /// The quota that only these counts meet.
    pub(crate) fn exactly(counts: &[usize]) -> Self {
        let seats = counts.iter().map(|&count| Seats { min: count, max: count }).collect();
        let ideal = counts.iter().map(|&count| Some((count as f64, count as f64))).collect();
        Self { k: counts.iter().sum(), seats, ideal, margin: 0.0, notes: Vec::new(), exact: Vec::new(), favoured: None }
    }

    /// `controlled` holds each group's mean seats within the strata, if there are any.
    pub(crate) fn new(
        groups: &Groups,
        k: usize,
        target: &Target,
        margin: f64,
        controlled: Option<&[f64]>,
    ) -> Result<Self> {
        crate::Range::MARGIN.check(Param::Margin, margin)?;
        crate::Range::TOLERANCE.check(Param::Tolerance, target.tolerance)?;
        let slack = target.tolerance.map(|tolerance| tolerance.sqrt() * k as f64);
        let mut quota = Self { margin, ..Self::free(groups, k)? };
        for clause in &target.clauses {
            quota.add_clause(groups, clause, slack, controlled)?;
        }
        quota.check(groups).map(|()| quota)
    }

    /// `slack` is the tolerance, in seats.
    fn add_clause(
        &mut self,
        groups: &Groups,
        clause: &Clause,
        slack: Option<f64>,
        controlled: Option<&[f64]>,
    ) -> Result<()> {
        let k = self.k;
        let text = &clause.text;
        let ranges = ranges(&clause.wish, groups, k, controlled)?;
        let is_fraction = |seats: f64| (seats - seats.round()).abs() > HAIR;
        for &Range { group, ideal: (low, high), whole: (mut min, mut max) } in &ranges {
            if low <= high
                && let Some(slack) = slack
            {
                min = min.min((low - slack - HAIR).ceil().max(0.0) as usize);
                max = max.max((high + slack + HAIR).floor() as usize);
            }
            let asked = if low == high { rounded(low) } else { format!("{} to {}", rounded(low), rounded(high)) };
            if min > max || min > k {
                return Err(Fault::target(format!(
                    "target {text:?} asks for {asked} seats, which no top {k} can hold"
                )));
            }
            if ranges.len() == 1 && (is_fraction(low) || is_fraction(high)) {
                let seats = if min == max { min.to_string() } else { format!("{min} to {}", max.min(k)) };
                self.notes.push(format!("target {text} is {asked} of {k} seats, rounded to {seats}"));
            }
            self.narrow(groups, group, (low, high), Seats { min, max: max.min(k) })?;
            if matches!(clause.wish, Wish::Exactly(..)) {
                self.exact.push((group, text.clone()));
            }
        }
        if ranges.len() > 1 && ranges.iter().any(|range| is_fraction(range.ideal.0)) {
            self.notes.push(format!("the shares of target {text} are rounded to whole seats"));
        }
        Ok(())
    }

    fn narrow(&mut self, groups: &Groups, group: GroupId, ideal: (f64, f64), new: Seats) -> Result<()> {
        let old = self.seats[group.index()];
        if new.min > old.max || new.max < old.min {
            let name = groups.name(group);
            let least = new.min.max(old.min);
            let most = new.max.min(old.max);
            return Err(Fault::target(format!(
                "the targets give group {name:?} at least {least} and at most {most} seats"
            )));
        }
        self.seats[group.index()] = Seats { min: old.min.max(new.min), max: old.max.min(new.max) };
        let (low, high) = self.ideal[group.index()].map_or(ideal, |old| (old.0.max(ideal.0), old.1.min(ideal.1)));
        self.ideal[group.index()] = Some((low.min(high), high));
        Ok(())
    }

    fn check(&self, groups: &Groups) -> Result<()> {
        if let Some((group, seats)) = self.targeted().find(|&(group, seats)| seats.min > groups.size(group)) {
            let name = groups.name(group);
            let size = counted(groups.size(group), "node");
            return Err(Fault::target(format!("group {name:?} needs {} seats but has only {size}", seats.min)));
        }
        let sum = |seats: &dyn Fn(GroupId) -> usize| {
            let terms = groups
                .ids()
                .filter(|&g| seats(g) > 0)
                .map(|g| format!("{} ({})", seats(g), groups.name(g).escape_debug()));
            let terms = terms.collect::<Vec<_>>().join(" + ");
            (groups.ids().map(seats).sum::<usize>(), if terms.is_empty() { "0".into() } else { terms })
        };
        let (least, terms) = sum(&|group| self.seats(group).min);
        if least > self.k {
            return Err(Fault::target(format!(
                "the targets need at least {terms} = {least} seats, but k is {}",
                self.k
            )));
        }
        let (most, terms) = sum(&|group| self.seats(group).max.min(groups.size(group)));
        if most < self.k {
            return Err(Fault::target(format!(
                "the targets and group sizes allow at most {terms} = {most} seats, but k is {}",
                self.k
            )));
        }
        Ok(())
    }

    /// The same with this `margin`, and with each range narrowed by up to `spare` seats at the ends that can
    /// be missed, as far as the groups allow.
    pub(crate) fn tightened(&self, groups: &Groups, spare: usize, margin: f64) -> Self {
        let mut tight = Self { margin, ..self.clone() };
        for _ in 0..spare {
            for (group, asked) in self.targeted() {
                if asked.min > 0 {
                    tight.try_narrowing(groups, group, |seats| Seats { min: seats.min + 1, ..seats });
                }
                if asked.max < self.k {
                    tight.try_narrowing(groups, group, |seats| Seats { max: seats.max - 1, ..seats });
                }
            }
        }
        tight
    }

    fn try_narrowing(&mut self, groups: &Groups, group: GroupId, narrowed: impl Fn(Seats) -> Seats) {
        let old = self.seats(group);
        if old.min < old.max {
            self.seats[group.index()] = narrowed(old);
            if self.check(groups).is_err() {
                self.seats[group.index()] = old;
            }
        }
    }

    /// The same, where the group of this `name` is to have as many seats as possible.
    pub(crate) fn favouring(mut self, groups: &Groups, name: &str) -> Result<Self> {
        let any_count =
            Clause { text: name.to_owned(), wish: Wish::Between(name.to_owned(), Some(Amount::Seats(0)), None) };
        self.add_clause(groups, &any_count, None, None)?;
        Ok(Self { favoured: Some(ranges(&any_count.wish, groups, self.k, None)?[0].group), ..self })
    }

    pub(crate) fn favoured(&self) -> Option<GroupId> {
        self.favoured
    }

    /// The same, where a group needs at least so many `seats`, unless no list can give it those.
    pub(crate) fn with_at_least(&self, groups: &Groups, group: GroupId, seats: usize) -> Option<Self> {
        let mut raised = self.clone();
        let is_in_range =
            raised.narrow(groups, group, (seats as f64, self.k as f64), Seats { min: seats, max: self.k }).is_ok();
        (is_in_range && raised.check(groups).is_ok()).then_some(raised)
    }

    /// The same without any range for `group`, which is favoured instead.
    pub(crate) fn maximizing(&self, group: GroupId) -> Self {
        let mut free = Self { favoured: Some(group), ..self.clone() };
        free.seats[group.index()] = Seats { min: 0, max: self.k };
        free
    }

    /// The most seats by which these `counts` miss any group's range.
    pub(crate) fn largest_miss(&self, counts: &[usize]) -> usize {
        self.seats.iter().zip(counts).map(|(seats, &count)| seats.miss(count) as usize).max().unwrap_or(0)
    }

    /// A quota on the way from these `counts` to this one, which forgives `share` of each group's miss and asks for no
    /// margin. A group that misses its range cannot miss the other end of the new one.
    pub(crate) fn forgiving(&self, counts: &[usize], share: f64) -> Self {
        let forgiven = |miss: usize| (share * miss as f64 - HAIR).ceil() as usize;
        let widened = |(&seats, &count): (&Seats, &usize)| match count {
            _ if count < seats.min => Seats { min: seats.min - forgiven(seats.min - count), max: self.k },
            _ if count > seats.max => Seats { min: 0, max: seats.max + forgiven(count - seats.max) },
            _ => seats,
        };
        Self { seats: self.seats.iter().zip(counts).map(widened).collect(), margin: 0.0, ..self.clone() }
    }

    pub(crate) fn has_seats_of(&self, other: &Self) -> bool {
        self.seats == other.seats
    }

    pub(crate) fn k(&self) -> usize {
        self.k
    }

    pub(crate) fn margin(&self) -> f64 {
        self.margin
    }

    pub(crate) fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn seats(&self, group: GroupId) -> Seats {
        self.seats[group.index()]
    }

    /// The ends of a group's target as shares of k, before rounding.
    pub(crate) fn shares(&self, group: GroupId) -> Option<(f64, f64)> {
        self.ideal[group.index()].map(|(low, high)| (low / self.k as f64, high / self.k as f64))
    }

    pub(crate) fn groups(&self) -> impl Iterator<Item = GroupId> + use<> {
        (0..self.seats.len()).map(GroupId::at)
    }

    pub(crate) fn targeted(&self) -> impl Iterator<Item = (GroupId, Seats)> {
        (0..self.seats.len()).filter(|&at| self.ideal[at].is_some()).map(|at| (GroupId::at(at), self.seats[at]))
    }

    /// The clauses that ask one group for one count, as they were written.
    pub(crate) fn exact_clauses(&self) -> &[(GroupId, String)] {
        &self.exact
    }

    /// Both sides of every group with a target. The quota is met where each has its seats.
    pub(crate) fn sides(&self) -> impl Iterator<Item = Side> {
        self.targeted().flat_map(|(group, seats)| {
            [Side { group, inside: true, seats: seats.min }, Side { group, inside: false, seats: self.k - seats.max }]
        })
    }

    /// Whether it can matter that a member from this group drops out of the list.
    pub(crate) fn must_hold(&self, group: GroupId) -> bool {
        self.sides().any(|side| side.seats > 0 && side.includes(group))
    }

    /// Whether it can matter that a further node of this group enters.
    pub(crate) fn must_stay_out(&self, group: GroupId) -> bool {
        self.sides().any(|side| side.seats > 0 && !side.includes(group))
    }

    /// The sum of the squared misses in seats: 0 exactly where the quota is met.
    pub(crate) fn distance(&self, counts: &[usize]) -> u64 {
        self.seats.iter().zip(counts).map(|(seats, &count)| seats.miss(count).pow(2)).sum()
    }

    /// How many seats must change hands.
    pub(crate) fn seats_to_win(&self, counts: &[usize]) -> usize {
        let pairs = || self.seats.iter().zip(counts);
        let lacking = pairs().map(|(seats, &count)| seats.min.saturating_sub(count)).sum::<usize>();
        lacking.max(pairs().map(|(seats, &count)| count.saturating_sub(seats.max)).sum())
    }

    /// Twice what a group's `count`-th seat adds to the distance, less one for the favoured group.
    pub(crate) fn price_of_seat(&self, group: GroupId, count: usize) -> i64 {
        let seats = self.seats(group);
        2 * (seats.miss(count).pow(2) as i64 - seats.miss(count - 1).pow(2) as i64)
            - i64::from(self.favoured == Some(group))
    }

    /// `(seats/k - share)^2`, averaged over the groups with a target.
    pub(crate) fn unfairness(&self, counts: &[usize]) -> f64 {
        let misses = self.ideal.iter().zip(counts).filter_map(|(ideal, &count)| {
            let (low, high) = (*ideal)?;
            let miss = (low - count as f64).max(count as f64 - high);
            Some(if miss > HAIR { miss * miss } else { 0.0 })
        });
        misses.sum::<f64>() / (self.k.pow(2) * self.targeted().count().max(1)) as f64
    }

    pub(crate) fn seating(&self) -> Seating<'_> {
        Seating::new(&self.seats, self.k)
    }
}

/// What a clause asks for one group.
struct Range {
    group: GroupId,
    /// Its ends in seats, before and after rounding.
    ideal: (f64, f64),
    whole: (usize, usize),
}

fn ranges(wish: &Wish, groups: &Groups, k: usize, controlled: Option<&[f64]>) -> Result<Vec<Range>> {
    let find = |name: &str| {
        let same_number =
            |group: &GroupId| name.parse::<f64>().is_ok_and(|number| groups.name(*group).parse() == Ok(number));
        groups.find(name).or_else(|| groups.ids().find(same_number)).ok_or_else(|| {
            Fault::new(FaultKind::UnknownGroup, format!("no group {name:?}; the groups are {}", groups.listing()))
        })
    };
    let fair = |group| (groups.size(group) * k) as f64 / groups.population() as f64;
    let exact = |group: GroupId, amount: Amount| match amount {
        Amount::Expected => controlled.map_or_else(|| fair(group), |means| means[group.index()]),
        Amount::Seats(seats) => seats as f64,
        Amount::Share(share) => share * k as f64,
    };
    let inward = |low: f64, high: f64| ((low - HAIR).ceil().max(0.0) as usize, (high + HAIR).floor() as usize);
    let nearest = |group, seats: f64| Range { group, ideal: (seats, seats), whole: inward(seats - 0.5, seats + 0.5) };
    Ok(match wish {
        Wish::Exactly(name, amount) => vec![nearest(find(name)?, exact(find(name)?, *amount))],
        Wish::PopulationOf(name) => vec![nearest(find(name)?, fair(find(name)?))],
        Wish::Between(name, low, high) => {
            let group = find(name)?;
            // The seats that chance gives are rounded to the nearest, at an end of a range too.
            let [below, above] = [low, high].map(|end| if *end == Some(Amount::Expected) { 0.5 } else { 0.0 });
            let low = low.map_or(0.0, |low| exact(group, low));
            let high = high.map_or(low.max(k as f64), |high| exact(group, high));
            vec![Range { group, ideal: (low, high), whole: inward(low - below, high + above) }]
        }
        Wish::Population => {
            let mut seats: Vec<usize> =
                groups.ids().map(|group| groups.size(group) * k / groups.population()).collect();
            let mut by_remainder: Vec<GroupId> = groups.ids().collect();
            by_remainder.sort_by_key(|&group| std::cmp::Reverse(groups.size(group) * k % groups.population()));
            for group in by_remainder.iter().take(k - seats.iter().sum::<usize>()) {
                seats[group.index()] += 1;
            }
            groups
                .ids()
                .zip(seats)
                .map(|(group, seats)| Range { group, ideal: (fair(group), fair(group)), whole: (seats, seats) })
                .collect()
        }
        Wish::Equal => {
            let labelled: Vec<GroupId> = groups.ids().filter(|&group| groups.name(group) != UNLABELLED).collect();
            if labelled.is_empty() {
                return Err(Fault::target("target equal needs a labelled group, and no node has a label"));
            }
            let share = k as f64 / labelled.len() as f64;
            let count = labelled.len();
            labelled
                .into_iter()
                .map(|group| Range { group, ideal: (share, share), whole: (k / count, k.div_ceil(count)) })
                .collect()
        }
    })
}
