//! Seeded property tests: every fast path against a slow, obvious twin.

mod bound;
mod claims;
mod generators;
mod holding;
mod limits;
mod literal;
mod options;
mod oracle;
mod paper_methods;
mod recommender;
mod rules;
mod scenario;
mod scores;
mod search;
mod sensitivity;
mod strength;
mod targets;
