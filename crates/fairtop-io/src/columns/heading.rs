//! What the words of a heading say about its column. `citingPaperId`, `citing_paper_id` and `Citing paper ID` have the
//! same words, so they mean the same.

use super::vocabulary::{
    ATTRIBUTES, DEFAULT_NAMES, EVENTS, GATHERINGS, ID_WORDS, MEMBERS, MUTUAL_RELATIONS, ONE_WAY_RELATIONS, ORDINALS,
    PEOPLE, SOURCE_WORDS, TARGET_WORDS, THINGS, TIMES,
};

/// The end of an edge that a heading names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Source,
    Target,
}

/// How two headings name the ends of an edge together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pairing {
    /// The first is the source and the second the target, as `from_user` and `to_user` are.
    Directed,
    /// The first has the active role, as a `mentor` has beside a `mentee`. A link may run either way.
    Roles,
    /// They are counterparts that state no direction, as `user_a` and `user_b` are.
    Counterparts,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Heading {
    /// In lower case. A number is a word of its own.
    words: Vec<String>,
}

fn is_among(word: &str, words: &[&str]) -> bool {
    words.contains(&word) || word.strip_suffix('s').is_some_and(|singular| words.contains(&singular))
}

impl Heading {
    pub(crate) fn of(text: &str) -> Self {
        // Neo4j's import format adds an id space in parentheses, or a type after a colon.
        let text = text.split_once('(').filter(|(name, _)| !name.is_empty()).map_or(text, |(name, _)| name);
        let is_type = |word: &str| ["int", "long", "float", "double", "string", "date", "datetime"].contains(&word);
        let text = text.rsplit_once(':').filter(|(_, last)| is_type(last)).map_or(text, |(name, _)| name);
        let mut words: Vec<String> = Vec::new();
        let mut previous = ' ';
        for letter in text.chars() {
            let starts_word = !previous.is_alphanumeric()
                || previous.is_numeric() != letter.is_numeric()
                || (previous.is_lowercase() && letter.is_uppercase());
            if letter.is_alphanumeric() {
                words.extend(starts_word.then(String::new));
                words.last_mut().expect("a word was started").extend(letter.to_lowercase());
            }
            previous = letter;
        }
        Self { words: words.into_iter().flat_map(split_compound).collect() }
    }

    fn has(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| is_among(word, words))
    }

    /// Its words but for `id`, `name` and the like, and for numbers.
    fn nouns(&self) -> impl DoubleEndedIterator<Item = &str> + Clone {
        let is_noun = |word: &&str| !ID_WORDS.contains(word) && !word.starts_with(char::is_numeric);
        self.words.iter().map(String::as_str).filter(is_noun)
    }

    fn is_about(&self, words: &[&str]) -> bool {
        self.nouns().next_back().is_some_and(|noun| is_among(noun, words))
    }

    /// The end that it names by itself. In `cited_by` stands the one who cites.
    pub(super) fn end(&self) -> Option<End> {
        let is_passive = self.words.windows(2).any(|pair| pair[0].ends_with("ed") && pair[1] == "by");
        match (self.has(SOURCE_WORDS), self.has(TARGET_WORDS) || self.is_acted_on()) {
            (_, true) if is_passive => Some(End::Source),
            (true, false) => Some(End::Source),
            (false, true) => Some(End::Target),
            _ => None,
        }
    }

    /// Whether it is like `retweeted_user`.
    fn is_acted_on(&self) -> bool {
        matches!(&self.words[..], [verb, noun, ..] if verb.len() > 4 && verb.ends_with("ed") && !verb.ends_with("eed") && is_among(noun, PEOPLE))
    }

    pub(super) fn is_follower(&self) -> bool {
        self.is_about(&["follower"])
    }

    /// Whether it says nothing but which end it is, as `source`, `from_id` and `node_1` do.
    pub(super) fn is_bare(&self) -> bool {
        self.nouns().count() <= 1
    }

    /// Whether it heads a time: `year`, `sent_at`, `start_date`, `valid_from`.
    pub(super) fn is_time(&self) -> bool {
        let is_event_time = self.words.len() > 1 && self.words.last().is_some_and(|word| word == "at" || word == "on");
        let is_id = self.words.last().is_some_and(|word| word == "id");
        !is_id && (self.has(TIMES) || (is_event_time && self.words[0].ends_with(['d', 't'])))
    }

    /// Whether it heads something that an edge has: `weight`, `call_count`, `n_messages`.
    pub(crate) fn is_attribute(&self) -> bool {
        let is_count = self.words.first().is_some_and(|word| ["n", "num", "total"].contains(&word.as_str()));
        let is_number_of = self.words.len() > 2 && self.words[1] == "of";
        let is_named = self.words.last().is_some_and(|word| is_among(word, ATTRIBUTES));
        (is_count && !self.has(&["1", "2"]))
            || (is_number_of && self.words[0] == "number")
            || (is_named && !self.is_end_label())
    }

    /// `source_label` and `from_key` name nodes, though `label` and `key` alone do not.
    fn is_end_label(&self) -> bool {
        self.end().is_some() && self.has(&["label", "key"])
    }

    /// Whether it heads the key of a row: `id`, `message_id`, `transaction`.
    pub(super) fn is_key(&self) -> bool {
        let is_only_id = self.words.iter().all(|word| ID_WORDS.contains(&word.as_str()) && word != "name");
        !self.words.is_empty() && self.end().is_none() && (is_only_id || self.is_about(EVENTS))
    }

    /// Whether it heads something that those under the `other` heading do together, as `paper` does beside `author`.
    /// Beside `user`, a `movie` is no such thing.
    pub(super) fn gathers(&self, other: &Self) -> bool {
        let is_person = other.is_about(PEOPLE) || other.words == ["name"];
        self.is_about(GATHERINGS) && (other.is_member() || (is_person && !self.is_about(THINGS)))
    }

    /// Whether it heads those who take part, such as authors.
    pub(crate) fn is_member(&self) -> bool {
        self.is_about(MEMBERS)
    }

    /// Whether every word is one that headings of nodes have, as in `customer`, `from_user` or `product_id`.
    pub(crate) fn is_usual(&self) -> bool {
        let lists = [SOURCE_WORDS, TARGET_WORDS, PEOPLE, MEMBERS, THINGS, GATHERINGS, MUTUAL_RELATIONS];
        let is_known = |noun: &str| ["a", "b", "co"].contains(&noun) || lists.iter().any(|words| is_among(noun, words));
        // `user17` is a node.
        let is_name = self.words.iter().any(|word| word.parse::<u64>().is_ok_and(|number| !(1..=2).contains(&number)));
        !is_name && self.nouns().any(|noun| noun.len() > 1) && (self.nouns().all(is_known) || self.is_acted_on())
    }

    /// Whether it names a relation that holds both ways, such as `friend`.
    pub(super) fn is_mutual_relation(&self) -> bool {
        let is_joint = self.words.windows(2).any(|pair| pair[0] == "co");
        self.has(MUTUAL_RELATIONS) || is_joint
    }

    /// Whether it names a relation that is seldom returned, such as `citing`.
    pub(super) fn is_one_way_relation(&self) -> bool {
        self.has(ONE_WAY_RELATIONS)
    }

    /// The words before the number of `Author 3`, unless they are those that programs give to columns without names.
    pub(super) fn series(&self) -> Option<&[String]> {
        let (number, stem) = self.words.split_last()?;
        let is_own = stem.iter().any(|word| !DEFAULT_NAMES.contains(&word.as_str()));
        (is_own && number.parse::<u32>().is_ok()).then_some(stem)
    }

    /// Whether it is a name like `V1` or `_c0`, which says nothing about its column.
    pub(super) fn is_default(&self) -> bool {
        matches!(&self.words[..], [stem, number] if DEFAULT_NAMES.contains(&stem.as_str()) && number.parse::<u32>().is_ok())
    }

    /// How this heading and the `next` one pair up, if they differ in one word.
    pub(super) fn paired_with(&self, next: &Self) -> Option<Pairing> {
        if self.words.len() != next.words.len() || self.is_default() {
            return None;
        }
        let mut differing = self.words.iter().zip(&next.words).filter(|(own, other)| own != other);
        let (Some((own, other)), None) = (differing.next(), differing.next()) else { return None };
        let is_opposed = is_among(own, SOURCE_WORDS) && is_among(other, TARGET_WORDS);
        let is_inflected = |active: &str, passive: &str| {
            own.strip_suffix(active).is_some_and(|stem| stem.len() > 2 && other.strip_suffix(passive) == Some(stem))
        };
        let words = [own.as_str(), other.as_str()];
        if is_opposed
            || [["start", "end"], ["follower", "following"], ["subject", "object"]].contains(&words)
            || [["ing", "ed"], ["er", "ed"], ["or", "ed"]]
                .iter()
                .any(|&[active, passive]| is_inflected(active, passive))
        {
            return Some(Pairing::Directed);
        }
        let are_roles = is_inflected("er", "ee") || is_inflected("or", "ee");
        are_roles.then_some(Pairing::Roles).or(ORDINALS.contains(&words).then_some(Pairing::Counterparts))
    }
}

/// `userid` is `user` and `id`, and `fromuser` is `from` and `user`.
fn split_compound(word: String) -> Vec<String> {
    let is_noun = |word: &str| [PEOPLE, MEMBERS, THINGS, EVENTS, ID_WORDS].iter().any(|words| words.contains(&word));
    let is_end = |word: &str| SOURCE_WORDS.contains(&word) || TARGET_WORDS.contains(&word);
    let (stem, id) = match word.strip_suffix("id") {
        Some(stem) if !stem.is_empty() && !is_noun(&word) => (stem, Some("id")),
        _ => (word.as_str(), None),
    };
    let mut halves = (2..stem.len()).filter_map(|at| stem.split_at_checked(at));
    match halves.find(|&(first, second)| is_end(first) && is_noun(second)) {
        Some((first, second)) => [first, second].into_iter().chain(id).map(str::to_owned).collect(),
        None if is_noun(stem) || is_end(stem) => [stem].into_iter().chain(id).map(str::to_owned).collect(),
        None => vec![word],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_style_has_the_same_words() {
        for text in
            ["from_user_id", "FromUserId", "From user ID", "fromuserid", "from.user.id", ":FROM_USER_ID(Person)"]
        {
            assert_eq!(Heading::of(text).words, ["from", "user", "id"], "{text}");
        }
        assert_eq!(Heading::of("madrid").words, ["madrid"]);
    }

    #[test]
    fn a_pair_differs_in_one_word() {
        let pairing = |first, second| Heading::of(first).paired_with(&Heading::of(second));
        assert_eq!(pairing("endorser_id", "endorsed_id"), Some(Pairing::Directed));
        assert_eq!(pairing("endorsed_id", "endorser_id"), None);
        assert_eq!(pairing("user_a", "user_b"), Some(Pairing::Counterparts));
        assert_eq!(pairing("from_user", "to_date"), None);
        assert_eq!(pairing("V1", "V2"), None);
    }
}
