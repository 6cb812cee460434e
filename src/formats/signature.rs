//! Telling what a file is from its first bytes, when it is not what its name says.

use super::source;
use crate::{Error, Place, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// How much of a file is looked at.
const HEAD: usize = 4096;
const CONVERT: &str = "which umbray does not read; convert it to glTF, as Blender or `assimp export` can";
const TESSELLATE: &str = "which umbray does not read; export a mesh from the CAD program, as glTF, OBJ or STL";
const UNPACK: &str = "and not a model; unpack it, and give the model that is inside";
const POINTS: &str = "which umbray does not read; make a mesh of it, and save that as PLY";
const PICTURE: &str = "and not a model";

/// What a file turns out to be.
enum Identity {
    /// A model of the format that has this extension.
    Readable(&'static str),
    /// Anything else: what it is, and what to do.
    Other(String),
}

/// A format that is not read as a scene.
struct Foreign {
    name: &'static str,
    /// Its files start with one of these.
    magic: &'static [&'static [u8]],
    /// These name it where nothing else does.
    extensions: &'static [&'static str],
    advice: &'static str,
}

const fn foreign(
    name: &'static str,
    magic: &'static [&'static [u8]],
    extensions: &'static [&'static str],
    advice: &'static str,
) -> Foreign {
    Foreign { name, magic, extensions, advice }
}

const FOREIGN: &[Foreign] = &[
    foreign("an FBX file", &[b"Kaydara FBX", b"; FBX"], &["fbx"], CONVERT),
    foreign("a Blender file", &[b"BLENDER"], &["blend"], "which umbray does not read; export it from Blender as glTF"),
    foreign("a USD file", &[b"PXR-USDC", b"#usda"], &["usd", "usda", "usdc", "usdz"], CONVERT),
    foreign("a COLLADA file", &[], &["dae", "kmz"], CONVERT),
    foreign("a 3MF file", &[], &["3mf"], "which umbray does not read; export it from the slicer as STL or OBJ"),
    foreign("an AMF file", &[], &["amf"], CONVERT),
    foreign("a 3ds Max file", &[], &["3ds", "max"], CONVERT),
    foreign("a Maya file", &[b"//Maya ASCII"], &["ma", "mb"], "which umbray does not read; export it as glTF or OBJ"),
    foreign("an Alembic file", &[b"Ogawa"], &["abc"], CONVERT),
    foreign("a VRML or X3D file", &[b"#VRML"], &["wrl", "x3d"], CONVERT),
    foreign("an OFF file", &[b"OFF\n", b"OFF\r", b"COFF\n"], &["off"], CONVERT),
    foreign("a STEP or IFC file", &[b"ISO-10303-21"], &["step", "stp", "ifc"], TESSELLATE),
    foreign("an IGES file", &[], &["iges", "igs"], TESSELLATE),
    foreign("an AutoCAD file", &[b"AC10"], &["dwg", "dxf"], TESSELLATE),
    foreign("a Rhino file", &[b"3D Geometry File Format"], &["3dm"], TESSELLATE),
    foreign("a CAD program's own file", &[], &["skp", "sldprt", "sldasm", "f3d", "ipt", "fcstd"], TESSELLATE),
    foreign("a point cloud", &[b"LASF", b"ASTM-E57", b"# .PCD"], &["las", "laz", "e57", "pcd"], POINTS),
    foreign("a bare Draco mesh", &[b"DRACO"], &["drc"], "which umbray reads only inside glTF; convert it to that"),
    foreign("a material library", &[b"newmtl "], &["mtl"], "and not a model; give the OBJ file that uses it"),
    foreign("a gzip archive", &[b"\x1F\x8B\x08"], &["gz", "tgz", "tar"], UNPACK),
    foreign("a 7-Zip archive", &[b"7z\xBC\xAF"], &["7z"], UNPACK),
    foreign("a RAR archive", &[b"Rar!\x1A"], &["rar"], UNPACK),
    foreign("a compressed archive", &[b"\x28\xB5\x2F\xFD", b"\xFD7zXZ", b"BZh9"], &["zst", "xz", "bz2"], UNPACK),
    foreign("a macOS resource fork", &[b"\0\x05\x16\x07"], &[], "and not a model; give the file without `._`"),
    foreign("a PDF document", &[b"%PDF-"], &["pdf"], PICTURE),
    foreign("a JPEG picture", &[b"\xFF\xD8\xFF"], &["jpg", "jpeg"], PICTURE),
    foreign("a GIF picture", &[b"GIF87a", b"GIF89a"], &["gif"], PICTURE),
    foreign("a PNG picture", &[b"\x89PNG"], &["png"], "and not a model; as a height map, its name must end in .png"),
];

const ZIP: &[u8] = b"PK\x03\x04";

/// The count in a binary STL file's header.
pub(super) fn stl_facet_count(head: &[u8]) -> Option<u32> {
    head.get(80..)?.first_chunk().map(|&count| u32::from_le_bytes(count))
}

/// Whether a file has just the length that it would have as binary STL.
pub(super) fn is_binary_stl(head: &[u8], length: u64) -> bool {
    stl_facet_count(head).is_some_and(|count| 84 + 50 * u64::from(count) == length)
}

pub(super) fn is_text_stl(bytes: &[u8]) -> bool {
    let text = lower_text(bytes);
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(['#', ';']));
    first.is_some_and(|line| line.starts_with("solid") || line.starts_with("facet"))
}

/// Whether the bytes start as those of another format than STL do.
pub(super) fn has_magic(bytes: &[u8]) -> bool {
    let ours: &[&[u8]] = &[ZIP, b"glTF", b"ply\n", b"ply\r"];
    FOREIGN.iter().flat_map(|format| format.magic).chain(ours).any(|magic| bytes.starts_with(magic))
}

/// The start of a text in lower case. Empty if it is no text.
fn lower_text(bytes: &[u8]) -> String {
    source::decode(bytes[..bytes.len().min(HEAD)].to_vec()).unwrap_or_default().trim_start().to_lowercase()
}

/// For a file that has been refused: the format that it really has, and a warning; or else the best error.
pub(super) fn renamed(path: &Path, failure: Error) -> Result<(&'static str, String)> {
    let named = source::extension(path);
    let is_gltf = |format: &str| matches!(format, "gltf" | "glb");
    // A shot or an AFF scene may fail for a file that it names.
    if !matches!(&failure, Error::Format { path: culprit, .. } if culprit == path) {
        return Err(failure);
    }
    match identify(path, &named) {
        Some(Identity::Readable(real)) if real != named && !(is_gltf(real) && is_gltf(&named)) => {
            Ok((real, format!("{}: it is really a .{real} file, and is read as one", path.display())))
        }
        Some(Identity::Other(cause)) => Err(Error::format(path, Place::Whole, cause)),
        _ => Err(failure),
    }
}

/// What the file is, if that can be told. Its name ends in `extension`.
fn identify(path: &Path, extension: &str) -> Option<Identity> {
    let length = source::check(path).ok()?;
    let mut head = Vec::new();
    File::open(path).ok()?.take(HEAD as u64).read_to_end(&mut head).ok()?;
    let text = lower_text(&head);
    let describe = |format: &Foreign| Identity::Other(format!("it is {}, {}", format.name, format.advice));
    let named = |extension: &str| FOREIGN.iter().find(|format| format.extensions.contains(&extension));
    if let Some(cause) = source::placeholder(&head) {
        return Some(Identity::Other(cause.into()));
    }
    if let Some(format) = readable(&head, &text, length) {
        return Some(Identity::Readable(format));
    }
    if let Some(format) = FOREIGN.iter().find(|format| format.magic.iter().any(|magic| head.starts_with(magic))) {
        // Blender compresses its files, and a PNG by that name is a height map.
        let format = if extension == "blend" { named(extension)? } else { format };
        return (extension != "png" || !head.starts_with(b"\x89PNG")).then(|| describe(format));
    }
    if text.starts_with('<') && (text.contains("<!doctype html") || text.contains("<html")) {
        return Some(Identity::Other("it is a web page, saved in place of the model; download the file itself".into()));
    }
    let marks = [("<collada", "dae"), ("<amf", "amf"), ("<x3d", "x3d"), ("fbxheaderextension", "fbx")];
    let marked = marks.into_iter().find(|(mark, _)| text.contains(mark)).map(|(_, extension)| extension);
    match named(marked.unwrap_or(extension)).filter(|_| extension != "png") {
        Some(format) => Some(describe(format)),
        None if head.starts_with(ZIP) => describe_zip(path).map(Identity::Other),
        None => None,
    }
}

fn readable(head: &[u8], text: &str, length: u64) -> Option<&'static str> {
    let is_vertex = |line: &str| {
        let mut words = line.split_ascii_whitespace();
        words.next() == Some("v") && words.take(3).filter(|word| word.parse::<f64>().is_ok()).count() == 3
    };
    let is_gltf_key = |key: &&str| text.contains(*key);
    if head.starts_with(b"glTF") {
        Some("glb")
    } else if head.starts_with(b"ply\n") || head.starts_with(b"ply\r") {
        Some("ply")
    } else if length > 84 && is_binary_stl(head, length) || is_text_stl(head) && text.contains("vertex") {
        Some("stl")
    } else if text.starts_with('{') && ["\"asset\"", "\"accessors\"", "\"bufferviews\""].iter().any(is_gltf_key) {
        Some("gltf")
    } else {
        text.lines().any(is_vertex).then_some("obj")
    }
}

/// `None` for an archive of SRTM heights, which is read as it is.
fn describe_zip(path: &Path) -> Option<String> {
    let archive = File::open(path).ok().and_then(|file| zip::ZipArchive::new(file).ok());
    let names: Vec<_> = archive.iter().flat_map(|archive| archive.file_names().flatten()).collect();
    let inside = |extensions: &[&str]| {
        names.iter().find(|name| extensions.contains(&source::extension(Path::new(&***name)).as_str()))
    };
    if inside(&["hgt"]).is_some() || path.to_string_lossy().to_lowercase().ends_with(".hgt.zip") {
        return None;
    }
    Some(match inside(&["gltf", "glb", "obj", "stl", "ply"]) {
        Some(name) => format!("it is a ZIP archive; unpack it, and give `{}`", source::excerpt(name)),
        None if inside(&["model"]).is_some() => "it is a 3MF file; export it from the slicer as STL or OBJ".into(),
        None => format!("it is a ZIP archive, {UNPACK}"),
    })
}
