//! Readers and writers for [`fairtop`].
//!
//! [`Layout::load`] takes delimited text, JSON, GML, GraphML, GEXF, Matrix Market, Pajek, Parquet and xlsx,
//! plain or under gzip, zstd or zip, and tells them apart by their content. It gives the graph that a
//! clean file would, or an error with the file and the line. Whatever it had to guess is in its notes.

mod checks;
mod claim;
mod columns;
mod compat;
mod csv;
mod decoder;
mod edge_file;
#[doc(hidden)]
pub mod excerpt;
mod failure;
mod formats;
mod graph_file;
mod group_file;
mod labels;
mod layout;
pub mod limits;
mod links;
mod lists;
mod members;
mod network;
mod output;
mod plain_error;
mod proposals;
mod score_file;
mod signals;
mod source;
mod spelling;
mod stamp;
mod table;
mod texts;
mod time;

pub use claim::Claim;
pub use columns::{Column, DecimalMark, ListKind};
pub use csv::{write_edits, write_ranking, write_scores, write_study};
pub use failure::Failure;
pub use layout::{Format, Layout};
pub use links::{EdgeList, Links};
pub use lists::{EdgeEnd, ListReader};
pub use network::Network;
pub use output::Output;
pub use proposals::{EditsFile, Proposals};
pub use score_file::ScoreTable;
pub use texts::{NodeTexts, TextByNode};
pub use time::{LatestTimes, Time, TimeScale};

// For our own front ends, which read tables that are in memory or in Spark by the same rules.
#[doc(hidden)]
pub use {
    checks::{Hints, direction_doubt, missing_ends, mode_doubt, probably_undirected},
    columns::{
        EdgeColumns, Evidence, GroupColumns, Kind, ListColumns, NumberFault, Quantity, Role, Unused, counts_both_ways,
    },
    decoder::is_decoding,
    formats::adjacency::{MatrixLikeness, rectangular_doubt},
    formats::folder::versioned_table_refusal,
    labels::{Labels, repeats_label},
    members::{LIST_SEPARATOR, MemberColumns, Members},
    plain_error::PlainError,
    spelling::MISSING,
    time::TimeFilter,
};

#[doc(hidden)]
#[allow(deprecated)]
pub use compat::{Error, Result};
