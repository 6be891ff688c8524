//! The readings that the values of a table propose, where no two headings pair up.
//!
//! The ends usually come first, so the first two columns stand unless something speaks against them: one is a key, or
//! they hold different kinds of id while two others hold the same kind.

use super::heading::Heading;
use super::profile::{ALIKE, Profile};

/// A column that could hold nodes.
pub(super) struct Candidate<'a> {
    pub(super) at: usize,
    /// It has no words where the first row may be data.
    pub(super) heading: Heading,
    pub(super) profile: Profile<'a>,
}

impl Candidate<'_> {
    /// Whether the column numbers or names the rows.
    pub(super) fn is_key(&self) -> bool {
        self.profile.is_serial() || self.is_named_key()
    }

    pub(super) fn is_named_key(&self) -> bool {
        self.heading.is_key() && self.profile.is_unique()
    }
}

/// Two candidates, in the order of their columns.
#[derive(Clone, Copy)]
struct Pair<'c>([&'c Candidate<'c>; 2]);

impl<'c> Pair<'c> {
    fn places(self) -> [usize; 2] {
        self.0.map(|own| own.at)
    }

    fn any(self, test: impl Fn(&'c Candidate<'c>) -> bool) -> bool {
        self.0.into_iter().any(test)
    }

    fn likeness(self) -> f64 {
        self.0[0].profile.likeness(&self.0[1].profile)
    }

    fn is_alike(self) -> bool {
        self.likeness() >= ALIKE
    }

    /// Whether the two could be alike, though the sample of a sorted column shows only its lowest ids.
    fn may_be_alike(self) -> bool {
        let [own, other] = self.0.map(|candidate| &candidate.profile);
        (own.is_start_of(other) && !other.is_count()) || (other.is_start_of(own) && !own.is_count())
    }

    fn has_usual_headings(self) -> bool {
        self.0.iter().all(|own| own.heading.is_usual())
    }
}

/// The readings that nothing contradicts. There are at least two `candidates`.
pub(super) fn by_values(candidates: &[Candidate<'_>]) -> Vec<[usize; 2]> {
    let later = |at: usize| candidates[at + 1..].iter().map(move |other| Pair([&candidates[at], other]));
    let pairs: Vec<Pair<'_>> = (0..candidates.len()).flat_map(later).collect();
    let leading = pairs[0];
    let others: Vec<Pair<'_>> = pairs[1..].iter().copied().filter(|pair| !pair.any(Candidate::is_key)).collect();
    let mut rivals = alike_among(&others, leading);
    if rivals.is_empty() {
        rivals = two_mode_rivals(&others, leading);
    }
    let best = rivals.iter().map(|pair| pair.likeness()).fold(0.0, f64::max);
    let is_led_by_key = leading.any(Candidate::is_key);
    // Two random keys are spelt alike, but share no value.
    let is_only_spelt_alike =
        leading.likeness() == ALIKE && leading.any(|own| !own.profile.is_integer() && own.profile.is_unique());
    // A count shares its range with the first ids of a sorted source.
    let is_count = |own: &Candidate<'_>| own.profile.is_count() && !own.profile.is_sorted();
    let is_led_by_count = leading.any(is_count) && rivals.iter().any(|pair| !pair.any(|own| own.profile.is_count()));
    let is_confirmed = match is_led_by_key {
        true => leading.likeness() >= best.max(ALIKE) && !leading.any(Candidate::is_named_key) && !is_only_spelt_alike,
        false if is_led_by_count => false,
        false => (leading.is_alike() && !is_only_spelt_alike) || (leading.may_be_alike() && best < ALIKE),
    };
    if is_confirmed || rivals.is_empty() {
        return vec![leading.places()];
    }
    let first = leading.0[0];
    let is_time = first.profile.is_sorted()
        && !leading.may_be_alike()
        && first.profile.is_integer()
        && rivals.iter().all(|pair| pair.is_alike() && !pair.any(|own| own.at == first.at || own.profile.is_count()));
    let has_alike_rival = rivals.iter().all(|pair| pair.is_alike() || pair.may_be_alike());
    // In `id,manager_id,salary` the key is a node.
    let is_row_key = leading.any(Candidate::is_named_key) && (has_alike_rival || !leading.is_alike());
    let is_explained = is_row_key || (!leading.is_alike() && ((is_led_by_key && has_alike_rival) || is_time));
    let mut readings: Vec<Pair<'_>> = rivals.into_iter().chain((!is_explained).then_some(leading)).collect();
    if readings.iter().any(|pair| pair.has_usual_headings()) {
        readings.retain(|pair| pair.has_usual_headings());
    }
    readings.into_iter().map(Pair::places).collect()
}

/// The pairs that hold the same kind of id, or may.
fn alike_among<'c>(pairs: &[Pair<'c>], leading: Pair<'c>) -> Vec<Pair<'c>> {
    // Ratings share small numbers with the ids of a small graph, and with the first ids of a sorted source.
    let is_source_and_rating = |pair: &Pair<'_>| {
        pair.0[0].at == leading.0[0].at && pair.0[1].profile.is_count() && !leading.0[1].profile.has_few_values()
    };
    let fits = |pair: &Pair<'_>| (pair.is_alike() || pair.may_be_alike()) && !is_source_and_rating(pair);
    let mut alike: Vec<Pair<'c>> = pairs.iter().copied().filter(fits).collect();
    let mut prefer = |test: &dyn Fn(Pair<'c>) -> bool| {
        if alike.iter().any(|&pair| test(pair)) {
            alike.retain(|&pair| test(pair));
        }
    };
    prefer(&|pair| !pair.0.iter().all(|own| own.profile.is_count()));
    // Names that are shared outweigh those that are only spelt alike.
    prefer(&|pair| pair.0[0].profile.is_integer() || pair.likeness() > ALIKE);
    prefer(&|pair| pair.is_alike() || !pair.any(|own| own.profile.is_rising()));
    alike
}

/// Two-mode data has no two columns alike. Where one of the first two is a key or has few values, the earliest two
/// that are neither may be meant.
fn two_mode_rivals<'c>(pairs: &[Pair<'c>], leading: Pair<'c>) -> Vec<Pair<'c>> {
    let has_key = leading.any(Candidate::is_key);
    let is_varied = |own: &Candidate<'_>| !own.profile.is_count() && (has_key || !own.profile.has_few_values());
    let is_of_one_type = |pair: &Pair<'_>| has_key || pair.0[0].profile.is_integer() == pair.0[1].profile.is_integer();
    let is_doubted = has_key || !leading.0.into_iter().all(is_varied);
    let varied = pairs.iter().copied().filter(|pair| pair.0.into_iter().all(is_varied) && is_of_one_type(pair));
    let named = pairs.iter().copied().filter(|pair| pair.has_usual_headings() && !leading.has_usual_headings());
    let rivals: Vec<Pair<'c>> = named.collect();
    if rivals.is_empty() && is_doubted { varied.take(3).collect() } else { rivals }
}
