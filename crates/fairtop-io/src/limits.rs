//! The limits on input. Nearly all are far above real use; they make a broken or hostile file fail quickly.

/// The longest line, or quoted record, in bytes.
pub const LINE_BYTES: usize = 16 << 20;

/// The most columns in a row.
pub const COLUMNS: usize = 1 << 16;

/// The deepest nesting in GML, GraphML and GEXF.
pub const NESTING: usize = 256;

/// The most members of one paper, team or meeting, unless the user sets another limit. They get half a million links.
pub const MEMBERS: usize = 1000;

/// Compressed data may always expand to this many bytes.
pub const FREE_EXPANSION: u64 = 32 << 20;

/// Past [`FREE_EXPANSION`], data may expand to this many times its compressed size.
pub const EXPANSION_RATIO: u64 = 200;

/// A file may always declare this many nodes.
pub const FREE_NODES: u64 = 5_000_000;

/// Past [`FREE_NODES`], a file may declare this many nodes for each line that it holds.
pub const NODES_PER_LINE: u64 = 20;

/// A Parquet file may always have this many rows.
pub const FREE_ROWS: u64 = 1 << 28;

/// Past [`FREE_ROWS`], it may have this many for each of its bytes.
pub const ROWS_PER_BYTE: u64 = 64;

pub(crate) fn check_rows(bytes: u64, rows: u64) -> Result<(), String> {
    let limit = FREE_ROWS.max(bytes.saturating_mul(ROWS_PER_BYTE));
    if rows > limit {
        return Err(format!("it declares {rows} rows, and the limit for a file of this size is {limit}"));
    }
    Ok(())
}

pub(crate) fn check_expansion(compressed: u64, expanded: u64) -> Result<(), String> {
    if expanded > FREE_EXPANSION.max(compressed.saturating_mul(EXPANSION_RATIO)) {
        return Err(format!(
            "it expands to over {EXPANSION_RATIO} times its size, which is the limit; if it is genuine, unpack or convert it first"
        ));
    }
    Ok(())
}

pub(crate) fn check_declared_nodes(nodes: u64, lines: usize) -> Result<(), String> {
    let limit = FREE_NODES.max(NODES_PER_LINE.saturating_mul(lines as u64)).min(1 << 31);
    if nodes > limit {
        return Err(format!("it declares {nodes} nodes, and the limit for a file of this length is {limit}"));
    }
    Ok(())
}
