//! One sheet of an xlsx workbook, as comma-separated text with each row on the line of its number.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use fairtop::{Message, NoteCode, Param, message};

use crate::columns::Role;
use crate::decoder::guarded;
use crate::failure::{Failure, Result};
use crate::spelling::quoted;
use crate::table::Shape;
use crate::table::cell::UNCALCULATED;
use crate::{Layout, limits};

/// A header is looked for in this many rows of a sheet.
const HEADER_ROWS: usize = 10;

struct Sheet {
    name: String,
    is_hidden: bool,
    /// By row and column. Text is quoted, so that none is taken for a comment.
    cells: BTreeMap<(u32, u32), String>,
}

pub(super) fn read(
    file: &str,
    bytes: &[u8],
    shape: Shape,
    layout: &Layout,
    notes: &mut Vec<Message>,
) -> Result<Vec<u8>> {
    let asked = &layout.sheets;
    let mut sheets = guarded(file, "xlsx", || sheets(bytes))?.map_err(|message| Failure::about(file, message))?;
    let has_several = sheets.len() > 1;
    if shape == Shape::Labels && layout.groups_beside_edges {
        let edges = choose(&sheets, Shape::Edges, asked).map_err(|message| Failure::about(file, message))?;
        let edges = edges.map(|sheet| sheet.name.clone());
        sheets.retain(|sheet| Some(&sheet.name) != edges.as_ref());
    }
    let Some(sheet) = choose(&sheets, shape, asked).map_err(|message| Failure::about(file, message))? else {
        return Ok(Vec::new());
    };
    if has_several && !asked.contains(&sheet.name) {
        let name = quoted(&sheet.name);
        notes.push(message!(
            NoteCode::FormatGuessed,
            "{file}: of its sheets, {name} is read; choose another with ",
            Param::Sheet
        ));
    }
    sheet.to_text(bytes.len()).map_err(|message| Failure::about(file, message))
}

/// Whether the file at `path` is a workbook with more than one visible sheet.
pub(crate) fn has_several_sheets(path: &Path) -> bool {
    let count = || {
        let book: Xlsx<_> = calamine::open_workbook(path)?;
        Ok::<_, XlsxError>(book.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible).count())
    };
    path.is_file() && guarded("", "xlsx", count).is_ok_and(|sheets| sheets > 1)
}

/// Whether the workbook asks to be calculated when it is opened, as one does that a library has written.
fn asks_for_calculation(bytes: &[u8]) -> Option<bool> {
    let mut settings = String::new();
    zip::ZipArchive::new(Cursor::new(bytes))
        .ok()?
        .by_name("xl/workbook.xml")
        .ok()?
        .read_to_string(&mut settings)
        .ok()?;
    Some(["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\""].iter().any(|setting| settings.contains(setting)))
}

/// The sheets that hold anything, unless they are over the limit on expansion.
fn sheets(bytes: &[u8]) -> Result<Result<Vec<Sheet>, String>, XlsxError> {
    let mut book = Xlsx::new(Cursor::new(bytes))?;
    let asks_for_calculation = asks_for_calculation(bytes) == Some(true);
    let mut sheets = Vec::new();
    let mut expanded = 0;
    let mut over_limit = |text: &str| {
        expanded += text.len() as u64 + 1;
        limits::check_expansion(bytes.len() as u64, expanded).err()
    };
    for about in book.sheets_metadata().to_vec().into_iter().filter(|about| about.typ == SheetType::WorkSheet) {
        let mut cells = BTreeMap::new();
        let mut reader = book.worksheet_cells_reader(&about.name)?;
        let mut formulas = Vec::new();
        while let Some(cell) = reader.next_cell_with_formula()? {
            formulas.extend(cell.formula.is_some().then_some(cell.pos));
            let is_uncalculated = cell.formula.is_some() && cell.value == DataRef::Empty;
            let text = if is_uncalculated { UNCALCULATED.to_owned() } else { cell_text(&cell.value) };
            if let Some(message) = over_limit(&text) {
                return Ok(Err(message));
            }
            cells.extend((!text.is_empty()).then_some((cell.pos, text)));
        }
        drop(reader);
        // A library that cannot calculate writes 0 as the value of every formula.
        if asks_for_calculation
            && formulas.iter().all(|at| cells.get(at).is_none_or(|text| text == "0" || text == UNCALCULATED))
        {
            cells.extend(formulas.into_iter().map(|at| (at, UNCALCULATED.to_owned())));
        }
        // Cells that are merged downward share their value. Those merged across are a title.
        for region in book.merge_cells_by_sheet_name(&about.name)? {
            if region.start.1 != region.end.1 {
                continue;
            }
            let Some(text) = cells.get(&region.start).cloned() else { continue };
            let last_row = cells.last_key_value().map_or(0, |((row, _), _)| *row);
            for row in region.start.0..region.end.0.min(last_row) {
                if let Some(message) = over_limit(&text) {
                    return Ok(Err(message));
                }
                cells.insert((row + 1, region.start.1), text.clone());
            }
        }
        sheets.extend((!cells.is_empty()).then(|| Sheet {
            name: about.name,
            is_hidden: about.visible != SheetVisible::Visible,
            cells,
        }));
    }
    Ok(Ok(sheets))
}

fn cell_text(value: &DataRef<'_>) -> String {
    let quote = |text: &str| {
        if text.trim().is_empty() { String::new() } else { format!("\"{}\"", text.trim().replace('"', "\"\"")) }
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => if *truth { "True" } else { "False" }.to_owned(),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quote(text),
        DataRef::SharedString(text) => quote(text),
        _ => String::new(),
    }
}

/// The sheet that was asked for, the only one, or the only one that looks the part.
fn choose<'a>(sheets: &'a [Sheet], shape: Shape, asked: &[String]) -> Result<Option<&'a Sheet>, Message> {
    let mut named = asked.iter().filter_map(|name| sheets.iter().find(|sheet| sheet.name.eq_ignore_ascii_case(name)));
    let named = if shape == Shape::Edges { named.next() } else { named.next_back() };
    let listing = sheets.iter().map(|sheet| quoted(&sheet.name)).collect::<Vec<_>>().join(", ");
    match named {
        // One name may be meant for the edges alone, where they are in the same workbook.
        Some(sheet) if shape == Shape::Edges || !sheet.has_headings(Shape::Edges) => return Ok(named),
        None if !asked.is_empty() && shape == Shape::Edges && sheets.len() > 1 => {
            return Err(message!(Param::Sheet, " names none of its sheets, which are {listing}"));
        }
        _ => {}
    }
    let tests: [&dyn Fn(&Sheet) -> bool; 6] = [
        &|_| true,
        &|sheet| !sheet.is_hidden,
        &|sheet| sheet.is_table(shape),
        &|sheet| sheet.has_headings(shape),
        &|sheet| sheet.is_called_like(shape),
        &|sheet| sheet.has_a_row_for_each_node() != (shape == Shape::Edges),
    ];
    let mut left: Vec<&Sheet> = sheets.iter().collect();
    for test in tests {
        if left.iter().any(|sheet| test(sheet)) {
            left.retain(|sheet| test(sheet));
        }
        if left.len() == 1 || sheets.is_empty() {
            return Ok(left.pop());
        }
    }
    Err(message!("it has the sheets {listing}; choose one with ", Param::Sheet))
}

impl Sheet {
    fn first_rows(&self) -> Vec<Vec<&str>> {
        let cells: Vec<_> = self.cells.iter().take(HEADER_ROWS * 64).collect();
        let rows = cells.chunk_by(|a, b| a.0.0 == b.0.0).take(HEADER_ROWS);
        rows.map(|row| row.iter().map(|(_, text)| text.as_str()).collect()).collect()
    }

    fn is_table(&self, shape: Shape) -> bool {
        shape == Shape::Nodes || self.first_rows().iter().filter(|row| row.len() > 1).count() > 1
    }

    fn has_headings(&self, shape: Shape) -> bool {
        self.first_rows().iter().any(|row| {
            let has_ends = Role::Source.among(row).is_some() && Role::Target.among(row).is_some();
            if shape == Shape::Edges { has_ends } else { !has_ends && Role::Node.among(row).is_some() }
        })
    }

    fn is_called_like(&self, shape: Shape) -> bool {
        let words: &[&str] = match shape {
            Shape::Edges => &["edge", "link", "tie", "connection", "relation", "paper", "publication"],
            _ => &["node", "vert", "group", "people", "person", "element", "attribute", "author"],
        };
        words.iter().any(|word| self.name.to_lowercase().contains(word))
    }

    /// Whether no value comes twice in its first column.
    fn has_a_row_for_each_node(&self) -> bool {
        let first = self.cells.keys().map(|&(_, column)| column).min();
        let mut seen = foldhash::HashSet::default();
        self.cells.iter().filter(|((_, column), _)| Some(*column) == first).all(|(_, text)| seen.insert(text))
    }

    fn to_text(&self, packed: usize) -> Result<Vec<u8>, String> {
        let columns = || self.cells.keys().map(|&(_, column)| column);
        let left = columns().min().unwrap_or(0);
        let right = columns().max().unwrap_or(0);
        let cells: Vec<_> = self.cells.iter().map(|(&(row, column), text)| (row, column, text.as_str())).collect();
        let mut out = Vec::new();
        let mut line = 0;
        for row in cells.chunk_by(|a, b| a.0 == b.0) {
            let gap = row[0].0 - line;
            line = row[0].0;
            limits::check_expansion(packed as u64, out.len() as u64 + u64::from(gap) + u64::from(right - left))?;
            out.resize(out.len() + gap as usize, b'\n');
            let mut column = left;
            for &(_, at, text) in row.iter().chain(&[(line, right, "")]) {
                out.resize(out.len() + (at - column) as usize, b',');
                column = at;
                out.extend(text.bytes());
            }
        }
        out.push(b'\n');
        Ok(out)
    }
}
