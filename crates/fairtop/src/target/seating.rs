//! Filling a list so that it can still meet its ranges of seats.

use serde::Serialize;

use crate::graph::GroupId;

/// The seats that a group may hold, both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Seats {
    /// The fewest.
    pub min: usize,
    /// The most.
    pub max: usize,
}

impl Seats {
    pub(super) fn miss(self, count: usize) -> u64 {
        (self.min.saturating_sub(count) + count.saturating_sub(self.max)) as u64
    }
}

/// A top k being filled so that it can still meet the quota.
///
/// The sets that fit form a matroid, so offering nodes cheapest first gives the cheapest full set.
#[derive(Debug, Clone)]
pub(crate) struct Seating<'a> {
    seats: &'a [Seats],
    counts: Vec<usize>,
    open: usize,
    /// Open seats that no group's minimum claims.
    spare: usize,
}

impl<'a> Seating<'a> {
    pub(super) fn new(seats: &'a [Seats], k: usize) -> Self {
        let spare = k - seats.iter().map(|seats| seats.min).sum::<usize>();
        Self { seats, counts: vec![0; seats.len()], open: k, spare }
    }

    pub(crate) fn open(&self) -> usize {
        self.open
    }

    /// How many more seats the group could take.
    #[inline]
    pub(crate) fn room(&self, group: GroupId) -> usize {
        let seats = self.seats[group.index()];
        let count = self.counts[group.index()];
        (seats.min.saturating_sub(count) + self.spare).min(seats.max - count)
    }

    /// Seats one more node of the group, if there is room.
    #[inline]
    pub(crate) fn seat(&mut self, group: GroupId) -> bool {
        let fits = self.room(group) > 0;
        if fits {
            self.spare -= usize::from(self.counts[group.index()] >= self.seats[group.index()].min);
            self.counts[group.index()] += 1;
            self.open -= 1;
        }
        fits
    }

    /// The cheapest items that fill the open seats, cheapest first. `None` if they cannot be filled.
    pub(crate) fn cheapest<T>(
        &self,
        items: impl IntoIterator<Item = (f64, GroupId, T)>,
    ) -> Option<Vec<(f64, GroupId, T)>> {
        let mut items: Vec<_> = items.into_iter().filter(|item| item.0 < f64::INFINITY).collect();
        items.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut seating = self.clone();
        items.retain(|item| seating.seat(item.1));
        (seating.open == 0).then_some(items)
    }
}
