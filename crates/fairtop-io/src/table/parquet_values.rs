//! The values of one Parquet column, a batch at a time, as its logical type means them.

use jiff::SignedDuration;
use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::cell::Cell;
use crate::columns::Kind;
use crate::members::LIST_SEPARATOR;
use crate::time::spelt_date;

const DAY: SignedDuration = SignedDuration::from_hours(24);
/// In bytes. Arrow's widest decimal has 32.
const WIDEST_DECIMAL: usize = 64;

/// A column's kind, where its type settles that.
pub(super) fn kind_of(column: &ColumnDescriptor) -> Option<Kind> {
    use LogicalType::{Date, Float16, Time, Timestamp};
    let is_old_time = matches!(
        column.converted_type(),
        ConvertedType::DATE | ConvertedType::TIMESTAMP_MILLIS | ConvertedType::TIMESTAMP_MICROS
    );
    match (column.logical_type_ref(), column.physical_type()) {
        _ if column.max_rep_level() > 0 => Some(Kind::Nested),
        _ if is_old_time || column.converted_type() == ConvertedType::INTERVAL => Some(Kind::Time),
        (Some(Date | Time { .. } | Timestamp { .. }), _) | (_, Type::INT96) => Some(Kind::Time),
        (Some(Float16), _) => Some(Kind::Nested),
        (_, Type::BOOLEAN) => Some(Kind::Boolean),
        _ => None,
    }
}

/// The length of one unit of a column of dates or timestamps, which count from 1970.
fn time_unit(column: &ColumnDescriptor) -> Option<SignedDuration> {
    let nanoseconds = match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Date), _) | (_, ConvertedType::DATE) => return Some(DAY),
        (Some(LogicalType::Timestamp(stamp)), _) => match stamp.unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        },
        (_, ConvertedType::TIMESTAMP_MILLIS) => 1_000_000,
        (_, ConvertedType::TIMESTAMP_MICROS) => 1_000,
        _ => return None,
    };
    Some(SignedDuration::from_nanos(nanoseconds))
}

/// So many `units` after 1970, as pandas writes a time. Beyond the year 9999 it is only the count.
fn date(units: i64, unit: SignedDuration) -> Value {
    let since_1970 = SignedDuration::try_from_nanos_i128(unit.as_nanos() * i128::from(units));
    let spelt = since_1970.and_then(|since_1970| spelt_date(since_1970, unit != DAY));
    spelt.map_or_else(|| decimal(units.into(), 0), |text| Value::Spelt(text.replace('T', " ").into()))
}

/// A decoded value.
enum Value {
    Natural(u64),
    Real(f64),
    Bytes(ByteArray),
    Spelt(Box<str>),
}

pub(super) struct Values {
    column: ColumnDescPtr,
    reader: ColumnReader,
    /// Each row's definition level, where the column may have nulls.
    levels: Vec<i16>,
    /// Those of the rows that are not null.
    values: Vec<Value>,
}

impl Values {
    pub(super) fn open(group: &dyn RowGroupReader, column: usize) -> Result<Self> {
        let reader = group.get_column_reader(column)?;
        Ok(Self {
            column: group.metadata().schema_descr().column(column),
            reader,
            levels: Vec::new(),
            values: Vec::new(),
        })
    }

    pub(super) fn first(group: &dyn RowGroupReader, column: usize, rows: usize) -> Result<Self> {
        let mut values = Self::open(group, column)?;
        values.read(rows)?;
        Ok(values)
    }

    /// Decodes the next `rows`.
    pub(super) fn read(&mut self, rows: usize) -> Result<()> {
        let Self { column, reader, levels, values } = self;
        values.clear();
        levels.clear();
        let logical = column.logical_type_ref();
        let is_decimal =
            column.converted_type() == ConvertedType::DECIMAL || matches!(logical, Some(LogicalType::Decimal { .. }));
        let scale = if is_decimal { column.type_scale().clamp(0, 3 * WIDEST_DECIMAL as i32) as usize } else { 0 };
        let is_unsigned = matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let is_uuid = matches!(logical, Some(LogicalType::Uuid));
        let is_text =
            matches!(column.converted_type(), ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON);
        let of_bytes = |bytes: ByteArray| match bytes.data() {
            _ if is_text => Value::Bytes(bytes),
            data if is_decimal && data.len() <= 16 => {
                let sign = data.first().map_or(0, |&byte| i128::from(byte as i8) >> 8);
                decimal(data.iter().fold(sign, |number, &byte| number << 8 | i128::from(byte)), scale)
            }
            data if is_decimal && data.len() <= WIDEST_DECIMAL => {
                scaled(&BigInt::from_signed_bytes_be(data).to_string(), scale)
            }
            data if is_uuid && data.len() == 16 => {
                Value::Spelt([0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&data[part])).join("-").into())
            }
            data if std::str::from_utf8(data).is_ok_and(|text| !text.contains(char::is_control)) => Value::Bytes(bytes),
            data => Value::Spelt(hex(data).into()),
        };
        let mut repetitions = (column.max_rep_level() > 0).then(Vec::new);
        let mut batch = BatchDecoder { rows, levels, repetitions: repetitions.as_mut(), values };
        let unit = time_unit(column);
        let whole = |number: i64| unit.map_or_else(|| decimal(number.into(), scale), |unit| date(number, unit));
        match reader {
            ColumnReader::Int32ColumnReader(reader) if is_unsigned => {
                batch.read(reader, |n| Value::Natural((n as u32).into()))
            }
            ColumnReader::Int64ColumnReader(reader) if is_unsigned => batch.read(reader, |n| Value::Natural(n as u64)),
            ColumnReader::Int32ColumnReader(reader) => batch.read(reader, |n| whole(n.into())),
            ColumnReader::Int64ColumnReader(reader) => batch.read(reader, whole),
            ColumnReader::Int96ColumnReader(reader) => {
                batch.read(reader, |time| date(time.to_micros(), SignedDuration::from_micros(1)))
            }
            ColumnReader::FloatColumnReader(reader) => batch.read(reader, |number| real(number.into())),
            ColumnReader::DoubleColumnReader(reader) => batch.read(reader, real),
            ColumnReader::BoolColumnReader(reader) => {
                batch.read(reader, |truth| Value::Spelt(if truth { "True" } else { "False" }.into()))
            }
            ColumnReader::ByteArrayColumnReader(reader) => batch.read(reader, of_bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => batch.read(reader, |bytes| of_bytes(bytes.into())),
        }?;
        for value in values.iter_mut() {
            if let Value::Bytes(bytes) = value
                && !bytes.data().is_ascii()
                && std::str::from_utf8(bytes.data()).is_err()
            {
                *value = Value::Spelt(crate::source::text(bytes.data()).into());
            }
        }
        if let Some(repetitions) = repetitions {
            self.join_lists(&repetitions);
        }
        Ok(())
    }

    /// Makes one value of the items of each row's list. An item whose repetition level is 0 starts a row.
    fn join_lists(&mut self, repetitions: &[i16]) {
        let mut lists: Vec<String> = Vec::new();
        for (item, &repetition) in self.cells().into_iter().zip(repetitions) {
            lists.extend((repetition == 0 || lists.is_empty()).then(String::new));
            let list = lists.last_mut().expect("a row was started");
            list.extend([&*item.text(), LIST_SEPARATOR.encode_utf8(&mut [0; 4])]);
        }
        self.levels.clear();
        self.values = lists.into_iter().map(|list| Value::Spelt(list.into())).collect();
    }

    /// A cell for each row of the last batch.
    pub(super) fn cells(&self) -> Vec<Cell<'_>> {
        let mut cells = self.values.iter().map(|value| match value {
            Value::Natural(number) => Cell::Natural(*number),
            Value::Real(number) => Cell::Real(*number),
            Value::Bytes(bytes) => Cell::Text(std::str::from_utf8(bytes.data()).unwrap_or_default()),
            Value::Spelt(text) => Cell::Text(text),
        });
        if self.levels.len() <= self.values.len() {
            return cells.collect();
        }
        let is_present = |level: i16| level == self.column.max_def_level();
        self.levels
            .iter()
            .map(|&level| is_present(level).then(|| cells.next()).flatten().unwrap_or(Cell::Text("")))
            .collect()
    }
}

struct BatchDecoder<'a> {
    rows: usize,
    levels: &'a mut Vec<i16>,
    /// Only for a column of lists.
    repetitions: Option<&'a mut Vec<i16>>,
    values: &'a mut Vec<Value>,
}

impl BatchDecoder<'_> {
    fn read<T: DataType>(&mut self, reader: &mut ColumnReaderImpl<T>, convert: impl Fn(T::T) -> Value) -> Result<()> {
        let mut stored = Vec::with_capacity(self.rows);
        let (rows, _, _) =
            reader.read_records(self.rows, Some(self.levels), self.repetitions.as_deref_mut(), &mut stored)?;
        if rows != self.rows {
            return Err(ParquetError::EOF("a column has fewer values than its row group has rows".into()));
        }
        self.values.extend(stored.into_iter().map(convert));
        Ok(())
    }
}

fn real(number: f64) -> Value {
    if number.is_nan() { Value::Spelt("".into()) } else { Value::Real(number) }
}

/// `unscaled / 10^scale`, without trailing zeros.
#[inline]
fn decimal(unscaled: i128, scale: usize) -> Value {
    if let (0, Ok(number)) = (scale, u64::try_from(unscaled)) {
        return Value::Natural(number);
    }
    scaled(&unscaled.to_string(), scale)
}

/// The same, from the digits of any integer.
fn scaled(unscaled: &str, scale: usize) -> Value {
    let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
    let padded = format!("{digits:0>0$}", scale + 1);
    let (whole, fraction) = padded.split_at(padded.len() - scale);
    let fraction = fraction.trim_end_matches('0');
    Value::Spelt(format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." }).into())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
