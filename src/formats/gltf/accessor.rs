//! Decoding accessors: any component type, interleaved or sparse.

use super::document::Document;
use crate::{Result, limits};
use gltf::json::accessor::{Accessor, ComponentType, Type};
use gltf::json::validation::Checked;
use gltf::json::{Index, buffer};
use std::sync::atomic::Ordering::Relaxed;

/// Where the elements of an array are.
struct Layout {
    view: Index<buffer::View>,
    offset: u64,
    count: usize,
    component: ComponentType,
}

impl Document {
    /// The elements of the accessor that `referrer` uses, which must have `N` components.
    pub fn floats<const N: usize>(&self, index: Index<Accessor>, referrer: &str) -> Result<Vec<[f32; N]>> {
        let accessor = self.get(&self.root.accessors, "accessors", index, referrer)?;
        if matches!(&accessor.component_type, Checked::Valid(kind) if kind.0 == ComponentType::F32) {
            return self.elements(index, referrer, |bytes, _| bytes.try_into().map_or(0.0, f32::from_le_bytes));
        }
        let normalized = accessor.normalized;
        self.elements(index, referrer, |bytes, component| {
            let largest = match component {
                ComponentType::I8 => 127.0,
                ComponentType::U8 => 255.0,
                ComponentType::I16 => 32_767.0,
                ComponentType::U16 => 65_535.0,
                ComponentType::U32 | ComponentType::F32 => return number(bytes, component) as f32,
            };
            if normalized {
                (number(bytes, component) / largest).max(-1.0) as f32
            } else {
                number(bytes, component) as f32
            }
        })
    }

    /// Colours, whose alpha is 1 if they have none.
    pub fn colors(&self, index: Index<Accessor>, referrer: &str) -> Result<Vec<[f32; 4]>> {
        match self.get(&self.root.accessors, "accessors", index, referrer)?.type_ {
            Checked::Valid(Type::Vec3) => {
                Ok(self.floats(index, referrer)?.into_iter().map(|[r, g, b]| [r, g, b, 1.0]).collect())
            }
            _ => self.floats(index, referrer),
        }
    }

    pub fn indices(&self, index: Index<Accessor>, referrer: &str) -> Result<Vec<u32>> {
        let accessor = self.get(&self.root.accessors, "accessors", index, referrer)?;
        let place = format!("accessors[{index}]");
        match self.valid(&accessor.component_type, "componentType", &place)?.0 {
            ComponentType::U8 | ComponentType::U16 | ComponentType::U32 => Ok(self
                .elements::<_, 1>(index, referrer, |bytes, component| number(bytes, component) as u32)?
                .into_flattened()),
            _ => Err(self.error(&place, format!("{referrer} needs unsigned integers"))),
        }
    }

    /// The bytes of any accessor's elements, one after another, with sparse ones put in; and the size of one.
    pub fn packed(&self, index: Index<Accessor>, referrer: &str) -> Result<(Vec<u8>, usize)> {
        fn read<const N: usize>(document: &Document, index: Index<Accessor>, referrer: &str) -> Result<Vec<[u8; 4]>> {
            let widen = |bytes: &[u8], _| std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
            document.elements::<[u8; 4], N>(index, referrer, widen).map(Vec::into_flattened)
        }
        let accessor = self.get(&self.root.accessors, "accessors", index, referrer)?;
        let (size, count) = (
            self.valid(&accessor.component_type, "componentType", referrer)?.0.size(),
            self.valid(&accessor.type_, "type", referrer)?.multiplicity(),
        );
        let read = match count {
            1 => read::<1>,
            2 => read::<2>,
            3 => read::<3>,
            4 => read::<4>,
            9 => read::<9>,
            _ => read::<16>,
        };
        Ok((
            read(self, index, referrer)?.into_iter().flat_map(|component| component.into_iter().take(size)).collect(),
            size * count,
        ))
    }

    fn elements<T: Copy + Default, const N: usize>(
        &self,
        index: Index<Accessor>,
        referrer: &str,
        decode: impl Fn(&[u8], ComponentType) -> T,
    ) -> Result<Vec<[T; N]>> {
        let accessor = self.get(&self.root.accessors, "accessors", index, referrer)?;
        let place = &format!("accessors[{index}]");
        let component = self.valid(&accessor.component_type, "componentType", place)?.0;
        let components = self.valid(&accessor.type_, "type", place)?.multiplicity();
        if components != N {
            return Err(
                self.error(place, format!("its elements have {components} components, but {referrer} needs {N}"))
            );
        }
        let spend = |left: u64| Some(left.saturating_sub(accessor.count.0));
        let most = match accessor.buffer_view {
            Some(_) => 3 * limits::MESH_ELEMENTS as u64,
            None => self.unstored.fetch_update(Relaxed, Relaxed, spend).unwrap_or(0),
        };
        if accessor.count.0 > most {
            return Err(self.error(place, format!("its count of {} is past the limit of {most}", accessor.count.0)));
        }
        let (count, offset) = (accessor.count.0 as usize, accessor.byte_offset.map_or(0, |offset| offset.0));
        let mut elements = match accessor.buffer_view {
            Some(view) => self.array(Layout { view, offset, count, component }, place, &decode)?,
            None => vec![[T::default(); N]; count],
        };
        if let Some(sparse) = &accessor.sparse {
            let (count, indices, values) =
                (sparse.count.0.try_into().unwrap_or(usize::MAX), &sparse.indices, &sparse.values);
            let index_type = self.valid(&indices.component_type, "sparse componentType", place)?.0;
            let indices =
                Layout { view: indices.buffer_view, offset: indices.byte_offset.0, count, component: index_type };
            let indices = self.array(indices, place, |bytes, component| number(bytes, component) as usize)?;
            let values = Layout { view: values.buffer_view, offset: values.byte_offset.0, count, component };
            for ([at], value) in indices.into_iter().zip(self.array(values, place, &decode)?) {
                *elements
                    .get_mut(at)
                    .ok_or_else(|| self.error(place, format!("its sparse index {at} is past its count")))? = value;
            }
        }
        Ok(elements)
    }

    fn array<T, const N: usize>(
        &self,
        layout: Layout,
        place: &str,
        decode: impl Fn(&[u8], ComponentType) -> T,
    ) -> Result<Vec<[T; N]>> {
        let Layout { view, offset, count, component } = layout;
        let (bytes, stride) = self.view(view, place)?;
        let (size, stride) = (component.size(), stride.unwrap_or(N * component.size()));
        if stride < N * size {
            return Err(
                self.error(place, format!("its elements of {} bytes do not fit the stride of {stride}", N * size))
            );
        } else if count > 0
            && u128::from(offset) + (count as u128 - 1) * stride as u128 + (N * size) as u128 > bytes.len() as u128
        {
            return Err(self.error(
                place,
                format!("its {count} elements reach past the {} bytes of bufferViews[{view}]", bytes.len()),
            ));
        }
        let element = |i: usize| {
            std::array::from_fn(|c| decode(&bytes[offset as usize + i * stride + c * size..][..size], component))
        };
        Ok((0..count).map(element).collect())
    }
}

#[inline]
pub(super) fn number(bytes: &[u8], component: ComponentType) -> f64 {
    match component {
        ComponentType::I8 => (bytes[0] as i8).into(),
        ComponentType::U8 => bytes[0].into(),
        ComponentType::I16 => i16::from_le_bytes([bytes[0], bytes[1]]).into(),
        ComponentType::U16 => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
        ComponentType::U32 => u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into(),
        ComponentType::F32 => f32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into(),
    }
}
