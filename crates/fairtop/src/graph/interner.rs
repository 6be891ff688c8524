//! Keys for the names that are not small integers: one open-addressing table that all threads share.
//!
//! A look-up is bound by its one cache miss, so names come in batches, whose slots are prefetched
//! under one read lock. A slot holds a number or a short name whole. The write lock is taken only
//! for the names that a batch did not find.

use std::hash::BuildHasher;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use bytemuck::Zeroable;

use super::names::plain_number;
use crate::memory;

/// Numbers below this are their own keys. It caps the table of numbers in use at 24 MiB.
pub(super) const DIRECT: u32 = 1 << 27;
/// The longest name that fits in a slot.
const INLINE: usize = 24;
/// In place of a length: the name is the integer in the first word.
const NUMBER: u32 = u32::MAX;
const FIRST_CAPACITY: usize = 64;
/// How many names ahead of the look-up the slots are prefetched.
const LOOKAHEAD: usize = 64;
/// No name in the table has this key, which lies below [`DIRECT`].
const VACANT: u32 = 0;

/// A name known to a [`GraphBuilder`](super::GraphBuilder), before the nodes have their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(pub(super) u32);

impl Key {
    /// The key of a small integer name, which needs no look-up. Larger ones are given as text.
    #[inline]
    pub fn of_number(number: u64) -> Option<Self> {
        (number < u64::from(DIRECT)).then_some(Self(number as u32))
    }

    #[inline]
    pub(super) fn number(self) -> Option<u32> {
        (self.0 < DIRECT).then_some(self.0)
    }
}

/// A number, a short name, or a long name's hash and its place in a buffer.
#[derive(Debug, Clone, Copy, Zeroable)]
#[repr(C, align(32))]
struct Slot {
    words: [u64; 3],
    length: u32,
    key: u32,
}

impl Slot {
    fn is_long(&self) -> bool {
        self.length != NUMBER && self.length as usize > INLINE
    }

    fn long_name<'a>(&self, buffer: &'a [u8]) -> &'a [u8] {
        &buffer[self.words[1] as usize..][..self.length as usize]
    }
}

/// Names to be turned into keys together, which is several times as fast as one by one.
///
/// ```
/// use fairtop::{GraphBuilder, NameBatch};
///
/// let builder = GraphBuilder::new();
/// let mut batch = NameBatch::default();
/// batch.push("123456789012345678");
/// batch.push_number(123456789012345678);
/// let keys: Vec<_> = builder.keys(&mut batch).collect();
/// assert_eq!(keys[0], keys[1]);
/// ```
#[derive(Debug, Default)]
pub struct NameBatch {
    slots: Vec<Slot>,
    long_names: Vec<u8>,
    hashes: Vec<u64>,
}

impl NameBatch {
    /// A batch of this many names stays in cache, and makes the locks cheap.
    pub const SIZE: usize = 1024;

    /// How many names wait.
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether none does.
    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Adds the name that is this integer in its plain spelling.
    #[inline]
    pub fn push_number(&mut self, number: u64) {
        self.slots.push(Slot { words: [number, 0, 0], length: NUMBER, key: VACANT });
    }

    /// Adds a name.
    #[inline]
    pub fn push(&mut self, name: &str) {
        if let Some(number) = plain_number(name) {
            return self.push_number(number);
        }
        let bytes = name.as_bytes();
        let words = if bytes.len() > INLINE {
            let place = self.long_names.len() as u64;
            self.long_names.extend_from_slice(bytes);
            [foldhash::fast::FixedState::default().hash_one(bytes), place, 0]
        } else {
            [word_at(bytes, 0), word_at(bytes, 8), word_at(bytes, 16)]
        };
        self.slots.push(Slot { words, length: bytes.len() as u32, key: VACANT });
    }

    /// Empties the batch, and gives the keys that were found for it.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Key> + use<'_> {
        self.long_names.clear();
        self.slots.drain(..).map(|slot| Key(slot.key))
    }
}

/// The eight bytes from `start`, padded with zeros.
#[inline]
fn word_at(bytes: &[u8], start: usize) -> u64 {
    let rest = bytes.get(start..).unwrap_or_default();
    match (rest.first_chunk(), bytes.last_chunk()) {
        (Some(word), _) => u64::from_le_bytes(*word),
        _ if rest.is_empty() => 0,
        (None, Some(last)) => u64::from_le_bytes(*last) >> (64 - 8 * rest.len()),
        (None, None) => rest.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

#[derive(Debug)]
struct NameTable {
    /// At most half are in use.
    slots: Vec<Slot>,
    long_names: Vec<u8>,
    len: usize,
}

impl NameTable {
    /// The high bits of a hash choose the slot, so that growing walks both tables in order.
    #[inline]
    fn home(&self, hash: u64) -> usize {
        (hash >> (u64::BITS - self.slots.len().trailing_zeros())) as usize
    }

    /// The slot that holds `name`, or the vacant one where it belongs.
    #[inline]
    fn probe(&self, hash: u64, name: &Slot, buffer: &[u8]) -> usize {
        let mut at = self.home(hash);
        loop {
            let slot = &self.slots[at];
            if slot.key == VACANT {
                return at;
            }
            if slot.words[0] == name.words[0] && slot.length == name.length {
                let same = if name.is_long() {
                    slot.long_name(&self.long_names) == name.long_name(buffer)
                } else {
                    slot.words[1] == name.words[1] && slot.words[2] == name.words[2]
                };
                if same {
                    return at;
                }
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }
}

#[derive(Debug)]
pub(super) struct Interner {
    hasher: foldhash::quality::RandomState,
    table: RwLock<NameTable>,
}

impl Default for Interner {
    fn default() -> Self {
        let table = NameTable { slots: memory::zeroed(FIRST_CAPACITY), long_names: Vec::new(), len: 0 };
        Self { hasher: Default::default(), table: RwLock::new(table) }
    }
}

/// The names of a finished [`Interner`], each with its key less [`DIRECT`].
#[derive(Default)]
pub(super) struct Interned {
    pub(super) numbers: Vec<(u64, u32)>,
    pub(super) texts: super::names::Strings,
    pub(super) text_keys: Vec<u32>,
}

impl Interner {
    #[inline]
    fn hash(&self, name: &Slot) -> u64 {
        let [first, second, third] = name.words;
        if name.length as usize > INLINE {
            return self.hasher.hash_one(first);
        }
        self.hasher.hash_one((first, second, third))
    }

    fn read(&self) -> RwLockReadGuard<'_, NameTable> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sets the keys of the names that are known. Returns the positions of the others.
    pub(super) fn find(&self, batch: &mut NameBatch) -> Vec<usize> {
        batch.hashes.clear();
        batch.hashes.extend(batch.slots.iter().map(|name| self.hash(name)));
        let table = self.read();
        let mut missing = Vec::new();
        for (at, name) in batch.slots.iter_mut().enumerate() {
            if let Some(&ahead) = batch.hashes.get(at + LOOKAHEAD) {
                // Probing runs into the next cache line often enough to fetch that too.
                memory::prefetch(&table.slots, table.home(ahead));
                memory::prefetch(&table.slots, table.home(ahead) + 1);
            }
            if !table.long_names.is_empty()
                && let Some(&near) = batch.hashes.get(at + LOOKAHEAD / 2)
            {
                memory::prefetch(&table.long_names, table.slots[table.home(near)].words[1] as usize);
            }
            if name.length == NUMBER
                && let Some(key) = Key::of_number(name.words[0])
            {
                name.key = key.0;
                continue;
            }
            name.key = table.slots[table.probe(batch.hashes[at], name, &batch.long_names)].key;
            if name.key == VACANT {
                missing.push(at);
            }
        }
        missing
    }

    /// Gives every name of the batch its key. Returns false once the keys are used up.
    pub(super) fn intern(&self, batch: &mut NameBatch) -> bool {
        let missing = self.find(batch);
        if missing.is_empty() {
            return true;
        }
        let mut table = self.table.write().unwrap_or_else(PoisonError::into_inner);
        for at in missing {
            if 2 * table.len >= table.slots.len() {
                self.grow(&mut table);
            }
            let name = &mut batch.slots[at];
            let place = table.probe(batch.hashes[at], name, &batch.long_names);
            if table.slots[place].key == VACANT {
                let Ok(key) = u32::try_from(table.len + DIRECT as usize) else { return false };
                let mut slot = Slot { key, ..*name };
                if name.is_long() {
                    slot.words[1] = table.long_names.len() as u64;
                    table.long_names.extend_from_slice(name.long_name(&batch.long_names));
                }
                table.slots[place] = slot;
                table.len += 1;
            }
            name.key = table.slots[place].key;
        }
        true
    }

    fn grow(&self, table: &mut NameTable) {
        let larger = memory::zeroed(2 * table.slots.len());
        for slot in std::mem::replace(&mut table.slots, larger).into_iter().filter(|slot| slot.key != VACANT) {
            let place = table.probe(self.hash(&slot), &slot, &table.long_names);
            table.slots[place] = slot;
        }
    }

    pub(super) fn len(&self) -> usize {
        self.read().len
    }

    pub(super) fn finish(self) -> Interned {
        let table = self.read();
        let mut found = Interned::default();
        for slot in table.slots.iter().filter(|slot| slot.key != VACANT) {
            if slot.length == NUMBER {
                found.numbers.push((slot.words[0], slot.key - DIRECT));
                continue;
            }
            let inline = slot.words.map(u64::to_le_bytes);
            let bytes = if slot.is_long() {
                slot.long_name(&table.long_names)
            } else {
                &inline.as_flattened()[..slot.length as usize]
            };
            found.texts.push(&String::from_utf8_lossy(bytes));
            found.text_keys.push(slot.key - DIRECT);
        }
        found
    }
}
