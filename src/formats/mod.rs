//! One reader or writer for each file format.

mod aff;
mod elevation;
mod gltf;
mod image;
mod landscape;
mod load;
mod obj;
mod options;
mod output;
mod ply;
mod polygon;
mod rename;
mod search;
mod shot;
mod signature;
mod soup;
mod source;
mod stl;
mod text;
mod video;

pub use elevation::{HorizonProfile, MapFormat, RasterOptions, load_heights, load_tiles};
pub use gltf::cull;
pub use load::{load, load_with};
pub use options::LoadOptions;
pub use output::{ImageFormat, check_writable, save, write_atomically};
pub(crate) use output::{encode_rendered, folder_of, remove_partials};
pub(crate) use source::extension;
pub(crate) use video::Video;
pub use video::VideoFormat;
