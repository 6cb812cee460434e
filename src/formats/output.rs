//! Writing pictures, whole or not at all.

use crate::canvas::{BytePicture, Rendered};
use crate::formats::source::extension;
use crate::{Error, Picture, Result};
use image::codecs::{jpeg::JpegEncoder, openexr::OpenExrEncoder, png};
use image::{ExtendedColorType, ImageEncoder, ImageResult};
use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// The kinds of picture file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageFormat {
    /// 8 bits, with alpha if the background is transparent.
    Png,
    /// Quality 92, no alpha.
    Jpeg,
    /// Binary `P6`, no alpha.
    Ppm,
    /// 32-bit floats in linear light, with alpha.
    Exr,
}

impl ImageFormat {
    /// The format that the extension of `path` names.
    ///
    /// # Errors
    /// If it names none.
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "png" => Ok(Self::Png),
            "jpg" | "jpeg" => Ok(Self::Jpeg),
            "ppm" => Ok(Self::Ppm),
            "exr" => Ok(Self::Exr),
            _ => Err(Error::Setting(format!(
                "{}: a picture's name must end in .png, .jpg, .ppm or .exr",
                path.display()
            ))),
        }
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Jpeg => "jpg",
            Self::Ppm => "ppm",
            Self::Exr => "exr",
        }
    }

    /// Whether it can hold a transparent background.
    pub fn has_alpha(self) -> bool {
        matches!(self, Self::Png | Self::Exr)
    }

    /// Whether it can hold light brighter than white.
    pub fn is_high_range(self) -> bool {
        self == Self::Exr
    }

    fn encode(self, picture: &Picture) -> ImageResult<Vec<u8>> {
        let (data, color) = match self {
            Self::Exr => {
                (picture.to_linear().into_iter().flat_map(f32::to_ne_bytes).collect(), ExtendedColorType::Rgba32F)
            }
            Self::Png if picture.transparent => (picture.to_rgba8(), ExtendedColorType::Rgba8),
            _ => (picture.to_rgb8(), ExtendedColorType::Rgb8),
        };
        self.encode_data(data, picture.size, color)
    }

    fn encode_data(self, data: Vec<u8>, [width, height]: [u32; 2], color: ExtendedColorType) -> ImageResult<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        match self {
            Self::Png => png::PngEncoder::new_with_quality(&mut file, png::CompressionType::Fast, png::FilterType::Up)
                .write_image(&data, width, height, color),
            Self::Jpeg => JpegEncoder::new_with_quality(&mut file, 92).write_image(&data, width, height, color),
            Self::Exr => OpenExrEncoder::new(&mut file).write_image(&data, width, height, color),
            Self::Ppm => {
                // One field a line but for the size, as most programs write it and simple readers expect.
                write!(file, "P6\n{width} {height}\n255\n").and_then(|()| file.write_all(&data)).map_err(Into::into)
            }
        }?;
        Ok(file.into_inner())
    }
}

/// Writes `picture` in the format that the extension of `path` names, by [`write_atomically`].
///
/// # Errors
/// If the extension is unknown or the file cannot be written.
pub fn save(picture: &Picture, path: impl AsRef<Path>) -> Result<()> {
    write_atomically(&path, &encode(picture, path.as_ref())?)
}

/// The bytes of the file `path`.
fn encode(picture: &Picture, path: &Path) -> Result<Vec<u8>> {
    ImageFormat::of(path)?.encode(picture).map_err(|cause| Error::write(path, io::Error::other(cause)))
}

/// Like [`encode`], for a pass that may have been drawn as a PNG's bytes.
pub(crate) fn encode_rendered(rendered: Rendered, path: &Path) -> Result<Vec<u8>> {
    match rendered {
        Rendered::Floats(picture) => encode(&picture, path),
        Rendered::Bytes(BytePicture { size, bytes, has_alpha, .. }) => {
            let color = if has_alpha { ExtendedColorType::Rgba8 } else { ExtendedColorType::Rgb8 };
            ImageFormat::Png
                .encode_data(bytes, size, color)
                .map_err(|cause| Error::write(path, io::Error::other(cause)))
        }
    }
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// How the hidden files that are to become `path` begin. Its own name could be too long to add to.
fn partial_prefix(path: &Path) -> String {
    format!(".umbray-{:016x}-", xxhash_rust::xxh3::xxh3_64(path.file_name().unwrap_or_default().as_encoded_bytes()))
}

/// A hidden file beside `path`, which is removed unless it is persisted. Missing folders are created.
pub(crate) fn partial(path: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder_of(path))?;
    tempfile::Builder::new()
        .prefix(&partial_prefix(path))
        .suffix(".part")
        .make_in(folder_of(path), |at| fs::File::create_new(at))
}

/// Removes what killed processes have left of their attempts at `paths`.
pub(crate) fn remove_partials(paths: impl Iterator<Item = PathBuf>) {
    let mut folders = HashMap::<_, HashSet<_>>::new();
    paths.for_each(|path| _ = folders.entry(folder_of(&path).to_owned()).or_default().insert(partial_prefix(&path)));
    for (folder, prefixes) in folders {
        let is_ours =
            |name: &str| name.ends_with(".part") && name.rfind('-').is_some_and(|end| prefixes.contains(&name[..=end]));
        for entry in fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| is_ours(&entry.file_name().to_string_lossy()))
        {
            // One that cannot be removed does no harm.
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Writes a hidden file beside `path` and renames it, so that `path` never holds half of `bytes`.
/// Missing folders are created.
///
/// # Errors
/// If the file cannot be written. What was at `path` is then untouched.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    let path = path.as_ref();
    let write = || {
        // A rename would replace a device or pipe, such as /dev/stdout, instead of writing to it.
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            return fs::write(path, bytes);
        }
        let path = super::source::identity(path);
        let mut partial = partial(&path)?;
        partial.as_file_mut().write_all(bytes)?;
        super::rename::persist(partial, &path)
    };
    write().map_err(|cause| Error::Write { path: path.into(), cause })
}

/// Finds out, before time is spent on their contents, whether files can be written at `paths`.
/// It creates the folder of the first.
///
/// # Errors
/// If one of them is a folder or one of the files `inputs`, or the first one's folder cannot be written to.
pub fn check_writable<'a>(
    paths: impl IntoIterator<Item = PathBuf>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let inputs: HashSet<_> = inputs.into_iter().filter_map(|input| fs::canonicalize(input).ok()).collect();
    for (place, path) in paths.into_iter().enumerate() {
        let refusal = match fs::canonicalize(&path) {
            Ok(existing) if existing.is_dir() => Err(io::Error::other("it is a folder")),
            Ok(existing) if inputs.contains(&existing) => Err(io::Error::other("it is one of the input files")),
            Err(_) if place == 0 && !path.exists() => {
                let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
                fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder).map(drop))
            }
            _ => Ok(()),
        };
        refusal.map_err(|cause| Error::Write { path, cause })?;
    }
    Ok(())
}
