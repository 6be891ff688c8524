//! Readers and writers for [`fairtop`].
//!
//! [`Layout::read`] takes delimited text, GML, GraphML, GEXF, Matrix Market, Pajek, Parquet and xlsx,
//! plain or under gzip or zstd, and tells them apart by their content. It gives the graph that a
//! clean file would, or an error with the file and the line. Whatever it had to guess is in its notes.

mod checks;
mod claim;
mod columns;
mod csv;
mod edge_file;
mod error;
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
mod network;
mod output;
mod plain_errors;
mod proposals;
mod source;
mod spelling;
mod table;

pub use checks::{direction_doubt, mode_doubt, probably_undirected};
pub use claim::Claim;
pub use columns::{
    Column, DecimalMark, EdgeColumns, Evidence, GroupColumns, Kind, ListColumns, ListKind, NumberFault, Quantity, Role,
    Unused, counts_both_ways,
};
pub use csv::{write_edits, write_ranking, write_scores, write_study};
pub use error::{Error, Result};
pub use failure::Failure;
pub use formats::adjacency::MatrixLikeness;
pub use formats::is_decoding;
pub use labels::{Labels, repeats_label};
pub use layout::{Format, Layout};
pub use links::{EdgeList, Links};
pub use lists::{ListReader, Side};
pub use network::Network;
pub use output::Output;
pub use proposals::{EditsFile, Proposals};
