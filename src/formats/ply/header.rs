//! A PLY file's header.

use crate::formats::source;
use crate::{Error, Place, Result};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Encoding {
    #[default]
    Text,
    LittleEndian,
    BigEndian,
}

pub(super) struct Property {
    /// In lower case.
    pub name: String,
    pub kind: Scalar,
    /// The type of its length, if it is a list.
    pub length: Option<Scalar>,
}

pub(super) struct Element {
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

#[derive(Default)]
pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
    /// The names of the texture files, in the order that `texnumber` counts them.
    pub textures: Vec<String>,
    /// Where the body starts in the file.
    pub length: usize,
}

impl Scalar {
    fn named(word: &str) -> Result<Self, String> {
        Ok(match word {
            "char" | "int8" => Self::I8,
            "uchar" | "uint8" => Self::U8,
            "short" | "int16" => Self::I16,
            "ushort" | "uint16" => Self::U16,
            "int" | "int32" => Self::I32,
            "uint" | "uint32" => Self::U32,
            "int64" => Self::I64,
            "uint64" => Self::U64,
            "float" | "float32" => Self::F32,
            "double" | "float64" => Self::F64,
            _ => return Err(format!("`{}` is not a type of PLY", source::excerpt(word))),
        })
    }

    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

impl Header {
    pub fn read(path: &Path, bytes: &[u8]) -> Result<Self> {
        const END: &[u8] = b"end_header";
        let whole = |cause: &str| Error::format(path, Place::Whole, cause);
        let ends_here = |line: &[u8]| matches!(line[0], b'\n' | b'\r') && line[1..] == *END;
        let end = bytes.windows(END.len() + 1).position(ends_here);
        let end = end.ok_or_else(|| whole("it is cut short, or is not PLY: there is no `end_header`"))?;
        let text = source::decode(bytes[..end].to_vec()).map_err(whole)?;
        if !text.trim_start().get(..3).is_some_and(|word| word.eq_ignore_ascii_case("ply")) {
            return Err(Error::format(path, Place::Line(1), "it does not start with `ply`"));
        }
        let mut header = Self::default();
        for (line, content) in (1..).zip(text.lines()) {
            header.read_line(content).map_err(|cause| Error::format(path, Place::Line(line), cause))?;
        }
        let after = end + 1 + END.len();
        let blanks = bytes[after..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        let has_crlf = bytes[after + blanks..].starts_with(b"\r\n") && bytes[..=end].ends_with(b"\r\n");
        let line_end = if header.encoding == Encoding::Text { 0 } else { 1 + usize::from(has_crlf) };
        header.length = bytes.len().min(after + blanks + line_end);
        Ok(header)
    }

    fn read_line(&mut self, line: &str) -> Result<(), String> {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["property", "list", length, kind, name] => self.add_property(name, kind, Some(length))?,
            ["property", kind, name] => self.add_property(name, kind, None)?,
            ["format", "ascii", ..] => self.encoding = Encoding::Text,
            ["format", "binary_little_endian", ..] => self.encoding = Encoding::LittleEndian,
            ["format", "binary_big_endian", ..] => self.encoding = Encoding::BigEndian,
            ["element", name, count] => {
                let count = count.parse().map_err(|_| format!("`{}` is not a count", source::excerpt(count)))?;
                let name = source::excerpt(name).to_lowercase();
                self.elements.push(Element { name, count, properties: Vec::new() });
            }
            ["comment", key, ref name @ ..] if key.eq_ignore_ascii_case("TextureFile") => {
                self.textures.push(name.join(" "));
            }
            [] | ["comment" | "obj_info", ..] => {}
            // Some exporters sign their name at the top. Further down, a stray line may be a damaged property.
            [first, ..] if self.elements.is_empty() && !["format", "element", "property"].contains(&first) => {}
            _ => return Err(format!("`{}` is not valid PLY", source::excerpt(line))),
        }
        Ok(())
    }

    fn add_property(&mut self, name: &str, kind: &str, length: Option<&str>) -> Result<(), String> {
        let length = length.map(Scalar::named).transpose()?;
        let property = Property { name: name.to_lowercase(), kind: Scalar::named(kind)?, length };
        self.elements.last_mut().ok_or("a property comes before any element")?.properties.push(property);
        Ok(())
    }
}

impl Element {
    /// The first property with one of these names that is one number.
    pub fn scalar(&self, names: &[&str]) -> Option<usize> {
        self.properties.iter().position(|property| property.length.is_none() && names.contains(&&*property.name))
    }

    /// Likewise, for a list.
    pub fn list(&self, names: &[&str]) -> Option<usize> {
        self.properties.iter().position(|property| property.length.is_some() && names.contains(&&*property.name))
    }

    pub fn three(&self, [x, y, z]: [&[&str]; 3]) -> Option<[usize; 3]> {
        Some([self.scalar(x)?, self.scalar(y)?, self.scalar(z)?])
    }
}
