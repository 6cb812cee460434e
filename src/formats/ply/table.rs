//! The rows of a PLY element, read where they lie in the file's bytes.
//!
//! Rows nearly always have one length, so any thread can find any of them. A text file's numbers are first parsed into
//! doubles, and then read in the same way.

use super::header::{Element, Encoding, Scalar};
use crate::scene::GRAIN;
use glam::DVec3;
use rayon::prelude::*;

/// A failure's row, and its cause.
pub(super) type RowError = (usize, String);

pub(super) const CUT_SHORT: &str = "the file is cut short";

pub(super) struct Table<'a> {
    pub element: &'a Element,
    pub rows: usize,
    /// Just those of its rows.
    pub bytes: &'a [u8],
    pub encoding: Encoding,
    layout: Layout,
}

enum Layout {
    /// Each row has the same length, and the same fields as the first.
    Fixed { stride: usize, fields: Vec<Field> },
    /// Where each row starts.
    Varying(Vec<usize>),
}

/// The values of one property in one row.
#[derive(Clone, Copy)]
pub(super) struct Field {
    offset: usize,
    pub length: usize,
    /// As they are stored.
    kind: Scalar,
}

pub(super) fn whole_number(value: f64) -> Result<u32, String> {
    if f64::from(value as u32) == value {
        Ok(value as u32)
    } else {
        Err(format!("{value} is not a whole number from 0 up"))
    }
}

impl<'a> Table<'a> {
    /// The rows at the start of `bytes`. The element has properties. Nothing is set aside for its count until that many
    /// rows are known to be there.
    pub fn new(element: &'a Element, bytes: &'a [u8], encoding: Encoding) -> Result<Self, RowError> {
        let rows = usize::try_from(element.count).unwrap_or(usize::MAX);
        let mut table = Self { element, rows, bytes, encoding, layout: Layout::Varying(Vec::new()) };
        if let Some((stride, fields)) = table.fixed_layout() {
            return Ok(Self { bytes: &bytes[..rows * stride], layout: Layout::Fixed { stride, fields }, ..table });
        }
        let mut starts = Vec::new();
        let mut offset = 0;
        for row in 0..rows {
            starts.push(offset);
            for property in 0..element.properties.len() {
                offset = table.field_at(offset, property).map_err(|cause| (row, cause))?.end();
            }
        }
        table.bytes = &bytes[..offset];
        table.layout = Layout::Varying(starts);
        Ok(table)
    }

    fn fixed_layout(&self) -> Option<(usize, Vec<Field>)> {
        let mut fields = Vec::new();
        // Each list's length, as its place in a row and its value.
        let mut lengths = Vec::new();
        let mut stride = 0;
        for (number, property) in self.element.properties.iter().enumerate() {
            let field = self.field_at(stride, number).ok()?;
            lengths.extend(property.length.map(|kind| (stride, self.stored(kind), field.length as f64)));
            fields.push(field);
            stride = field.end();
        }
        self.rows.checked_mul(stride).filter(|&length| length <= self.bytes.len())?;
        let holds = |&(offset, kind, length): &(usize, Scalar, f64)| {
            let rows = (0..self.rows).into_par_iter().with_min_len(GRAIN);
            rows.filter(|row| self.number(row * stride + offset, kind) != length).count() == 0
        };
        lengths.iter().all(holds).then_some((stride, fields))
    }

    fn stored(&self, declared: Scalar) -> Scalar {
        if self.encoding == Encoding::Text { Scalar::F64 } else { declared }
    }

    /// The field of a property that starts at `offset`.
    fn field_at(&self, offset: usize, property: usize) -> Result<Field, String> {
        let property = &self.element.properties[property];
        let mut field = Field { offset, length: 1, kind: self.stored(property.kind) };
        if let Some(kind) = property.length.map(|kind| self.stored(kind)) {
            field.offset += kind.size();
            if field.offset > self.bytes.len() {
                return Err(CUT_SHORT.into());
            }
            field.length = whole_number(self.number(offset, kind))? as usize;
        }
        if field.end() <= self.bytes.len() { Ok(field) } else { Err(CUT_SHORT.into()) }
    }

    #[inline]
    pub fn field(&self, row: usize, property: usize) -> Field {
        match &self.layout {
            Layout::Fixed { stride, fields } => {
                Field { offset: row * stride + fields[property].offset, ..fields[property] }
            }
            Layout::Varying(starts) => self.walk(starts[row], property),
        }
    }

    /// Every row was walked when the table was made, so no step fails.
    fn walk(&self, start: usize, property: usize) -> Field {
        let nothing = Field { offset: start, length: 0, kind: Scalar::U8 };
        (0..=property).fold(nothing, |before, next| self.field_at(before.end(), next).unwrap_or(nothing))
    }

    /// The length of a list, if it is the same in all rows.
    pub fn common_length(&self, property: usize) -> Option<usize> {
        if let Layout::Fixed { fields, .. } = &self.layout { Some(fields[property].length) } else { None }
    }

    #[inline(always)]
    pub fn item(&self, field: Field, index: usize) -> f64 {
        self.number(field.offset + index * field.kind.size(), field.kind)
    }

    /// A field's items as vertex numbers. What is no such number becomes one that no mesh has.
    #[inline]
    pub fn indices(&self, field: Field, indices: &mut [u32]) {
        if self.encoding == Encoding::LittleEndian && matches!(field.kind, Scalar::I32 | Scalar::U32) {
            let words = self.bytes[field.offset..field.end()].as_chunks().0;
            indices.iter_mut().zip(words).for_each(|(index, &word)| *index = u32::from_le_bytes(word));
        } else {
            for (place, index) in indices.iter_mut().enumerate() {
                *index = whole_number(self.item(field, place)).unwrap_or(u32::MAX);
            }
        }
    }

    #[inline(always)]
    pub fn value(&self, row: usize, property: usize) -> f64 {
        self.item(self.field(row, property), 0)
    }

    #[inline(always)]
    pub fn vector(&self, row: usize, [x, y, z]: [usize; 3]) -> DVec3 {
        DVec3::new(self.value(row, x), self.value(row, y), self.value(row, z))
    }

    /// What `read` makes of each row.
    pub fn map<T: Send>(&self, read: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        (0..self.rows).into_par_iter().with_min_len(GRAIN).map(read).collect()
    }

    #[inline(always)]
    fn number(&self, offset: usize, kind: Scalar) -> f64 {
        match kind {
            Scalar::I8 => i8::from_le_bytes(self.little_endian(offset)).into(),
            Scalar::U8 => self.bytes[offset].into(),
            Scalar::I16 => i16::from_le_bytes(self.little_endian(offset)).into(),
            Scalar::U16 => u16::from_le_bytes(self.little_endian(offset)).into(),
            Scalar::I32 => i32::from_le_bytes(self.little_endian(offset)).into(),
            Scalar::U32 => u32::from_le_bytes(self.little_endian(offset)).into(),
            Scalar::I64 => i64::from_le_bytes(self.little_endian(offset)) as f64,
            Scalar::U64 => u64::from_le_bytes(self.little_endian(offset)) as f64,
            Scalar::F32 => f32::from_le_bytes(self.little_endian(offset)).into(),
            Scalar::F64 => f64::from_le_bytes(self.little_endian(offset)),
        }
    }

    #[inline(always)]
    fn little_endian<const N: usize>(&self, offset: usize) -> [u8; N] {
        let mut bytes = [0; N];
        bytes.copy_from_slice(&self.bytes[offset..offset + N]);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        bytes
    }
}

impl Field {
    #[inline]
    fn end(&self) -> usize {
        self.offset + self.length * self.kind.size()
    }
}
