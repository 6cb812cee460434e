//! MTL materials, turned into metallic-roughness ones.

use super::{parts, statements, words};
use crate::formats::{image, soup, source};
use crate::scene::{AlphaMode, Encoding, Material, Pbr, Scene, Texture, Wrap};
use crate::{Error, Place, Result};
use ::image::imageops::{self, FilterType};
use ::image::{Rgba, RgbaImage};
use glam::{Affine2, DVec3, Vec2, Vec3};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Library {
    pub materials: BTreeMap<String, Arc<Material>>,
    /// Whether a library was named, and the latest was found.
    pub is_whole: bool,
    /// By the files of their colour and their alpha, and whether they are colours.
    textures: HashMap<([Option<PathBuf>; 2], bool), Option<Texture>>,
}

/// A material's statements, by their keywords in lower case, each with its line.
struct Statements<'a> {
    path: &'a Path,
    entries: HashMap<String, (usize, String)>,
}

/// A texture's statement.
#[derive(Clone)]
struct Map {
    file: PathBuf,
    transform: Affine2,
    clamps: bool,
    strength: f32,
}

impl Library {
    /// Reads the files that an `mtllib` in `referrer` names. A missing one is only a warning.
    pub fn read(&mut self, referrer: &Path, names: &str, scene: &mut Scene) -> Result<()> {
        let one = source::locate(referrer, names.trim_matches('"'));
        let is_list = !one.exists() && words(names).all(|name| name.to_lowercase().ends_with(".mtl"));
        for path in if is_list { words(names).map(|name| source::locate(referrer, name)).collect() } else { vec![one] }
        {
            if !scene.sources.insert(path.clone()) {
                continue;
            }
            self.is_whole = match source::text(&path) {
                Ok(text) => self.read_file(&path, &text, scene).map(|()| true)?,
                Err(cause @ Error::Read { .. }) => {
                    scene.warn(format!("{cause}; going on without these materials"));
                    false
                }
                Err(other) => return Err(other),
            };
        }
        Ok(())
    }

    fn read_file(&mut self, path: &Path, text: &str, scene: &mut Scene) -> Result<()> {
        let mut all: Vec<(String, Statements)> = Vec::new();
        for (line, statement) in statements(text) {
            match (parts(&statement), all.last_mut()) {
                (("newmtl", name), _) => all.push((name.into(), Statements { path, entries: HashMap::new() })),
                ((keyword, rest), Some((_, latest))) => {
                    drop(latest.entries.insert(keyword.to_lowercase(), (line, rest.into())))
                }
                (_, None) => {}
            }
        }
        for (name, statements) in all {
            let material = self.material(&statements, scene)?;
            self.materials.insert(name, Arc::new(Material::Pbr(material)));
        }
        Ok(())
    }

    fn material(&mut self, source: &Statements, scene: &mut Scene) -> Result<Pbr> {
        let (mut pbr, model) = (Pbr::default(), source.number("illum")?.unwrap_or(2.0) as u32);
        let (paint, cut_out) = (source.map(&["map_kd"]), source.map(&["map_d"]));
        pbr.texture = self.texture(paint.as_ref(), cut_out.as_ref(), Encoding::Srgb, scene)?;
        let (diffuse, specular) = (source.color("kd")?, source.color("ks")?.unwrap_or(Vec3::ZERO));
        // Exporters write any colour beside a texture, black too.
        pbr.color = if pbr.texture.is_some() && paint.is_some() { Vec3::ONE } else { diffuse.unwrap_or(pbr.color) };
        let from_exponent = source.number("ns")?.map(|exponent| (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25));
        let shines = specular.max_element() > 0.0 && model >= 2;
        pbr.roughness = source.number("pr")?.or(from_exponent.filter(|_| shines)).unwrap_or(0.8);
        pbr.alpha = source
            .number("d")?
            .or(source.number("tr")?.map(|clear| 1.0 - clear).filter(|&alpha| alpha > 0.0))
            .unwrap_or(1.0);
        pbr.ior = source.number("ni")?.filter(|&ior| ior > 1.0).unwrap_or(pbr.ior);
        if let Some(metallic) = source.number("pm")? {
            pbr.metallic = metallic;
        } else if matches!(model, 3 | 5) && specular.max_element() > pbr.color.max_element() {
            (pbr.metallic, pbr.color) = (1.0, specular);
        }
        if matches!(model, 6 | 7) || matches!(model, 4 | 9) && pbr.alpha < 1.0 && cut_out.is_none() {
            (pbr.transmission, pbr.thin) =
                (if pbr.alpha < 1.0 { 1.0 - pbr.alpha } else { 1.0 }, matches!(model, 4 | 9));
            pbr.color = source.color("tf")?.filter(|filter| filter.max_element() > 0.2).unwrap_or(Vec3::ONE);
        } else if pbr.alpha < 1.0 || cut_out.is_some() {
            pbr.alpha_mode = AlphaMode::Blend;
        }
        (pbr.clearcoat, pbr.clearcoat_roughness) =
            (source.number("pc")?.unwrap_or(0.0), source.number("pcr")?.unwrap_or(0.0));
        pbr.maps.emissive = self.texture(source.map(&["map_ke"]).as_ref(), None, Encoding::Srgb, scene)?;
        pbr.emissive = if pbr.maps.emissive.is_some() { Vec3::ONE } else { source.color("ke")?.unwrap_or(Vec3::ZERO) };

        // Blender writes normal maps as bump maps. They are blue, where a true bump map is grey.
        let bumps = source.map(&["norm", "map_bump", "bump"]);
        let is_blue = |texture: &Texture| texture.image.mean().z > texture.image.mean().truncate().max_element() + 0.15;
        pbr.maps.normal = self.texture(bumps.as_ref(), None, Encoding::Raw, scene)?.filter(is_blue);
        pbr.maps.normal_scale = bumps.map_or(1.0, |map| map.strength);
        Ok(pbr)
    }

    fn texture(
        &mut self,
        color: Option<&Map>,
        alpha: Option<&Map>,
        encoding: Encoding,
        scene: &mut Scene,
    ) -> Result<Option<Texture>> {
        let Some(leader) = color.or(alpha) else { return Ok(None) };
        let key = ([color, alpha].map(|map| map.map(|map| map.file.clone())), encoding == Encoding::Srgb);
        if !self.textures.contains_key(&key) {
            let mut read = |file: &Option<PathBuf>| {
                scene.sources.extend(file.clone());
                match file.as_deref().map(image::read_pixels).transpose() {
                    Err(cause @ Error::Read { .. }) => {
                        scene.warn(format!("{cause}; going on without this texture"));
                        Ok(None)
                    }
                    other => other,
                }
            };
            let pixels = match (read(&key.0[0])?, read(&key.0[1])?) {
                (color, None) => color,
                (color, Some(alpha)) => Some(with_alpha(color, &alpha)),
            };
            self.textures.insert(key.clone(), pixels.map(|pixels| image::texture(&pixels, encoding)).transpose()?);
        }
        let wrap = [if leader.clamps { Wrap::Clamp } else { Wrap::Repeat }; 2];
        Ok(self.textures[&key].clone().map(|texture| Texture { wrap, transform: leader.transform, ..texture }))
    }
}

/// `color`, or white, with the alpha of `mask` if that has any, and else its brightness.
fn with_alpha(color: Option<RgbaImage>, mask: &RgbaImage) -> RgbaImage {
    let mut color = color.unwrap_or_else(|| RgbaImage::from_pixel(mask.width(), mask.height(), Rgba([255; 4])));
    let mask = imageops::resize(mask, color.width(), color.height(), FilterType::Triangle);
    let channel = if mask.pixels().any(|pixel| pixel[3] < 255) { 3 } else { 1 };
    color.pixels_mut().zip(mask.pixels()).for_each(|(pixel, mask)| pixel[3] = mask[channel]);
    color
}

impl Statements<'_> {
    fn number(&self, keyword: &str) -> Result<Option<f32>> {
        Ok(self.color(keyword)?.map(|color| color.x))
    }

    /// One number stands for all three channels. Spectra are passed over.
    fn color(&self, keyword: &str) -> Result<Option<Vec3>> {
        let Some((line, rest)) = self.entries.get(keyword).filter(|(_, rest)| !rest.starts_with("spectral")) else {
            return Ok(None);
        };
        let mut words = words(rest).filter(|word| !["xyz", "-halo"].contains(word));
        let color = if words.clone().count() >= 3 {
            soup::numbers(&mut words)
        } else {
            soup::numbers(&mut words).map(|[grey]| [grey; 3])
        };
        color
            .map(|color| Some(DVec3::from(color).as_vec3()))
            .map_err(|cause| Error::format(self.path, Place::Line(*line), cause))
    }

    /// The first of these that it has: options, then a file's name, which may hold spaces.
    fn map(&self, keywords: &[&str]) -> Option<Map> {
        let mut rest = keywords.iter().find_map(|&keyword| self.entries.get(keyword))?.1.as_str();
        let (mut scale, mut offset, mut clamps, mut strength) = (Vec2::ONE, Vec2::ZERO, false, 1.0);
        while rest.starts_with('-') && !parts(rest).1.is_empty() {
            let (option, (first, after)) = (parts(rest).0, parts(parts(rest).1));
            let mut values: Vec<f32> = first.parse().into_iter().collect();
            rest = after;
            while let (Ok(value), after) = (parts(rest).0.parse(), parts(rest).1) {
                values.push(value);
                rest = after;
            }
            let value = |place: usize, otherwise: f32| values.get(place).copied().unwrap_or(otherwise);
            match option {
                "-s" => scale = Vec2::new(value(0, 1.0), value(1, 1.0)),
                "-o" => offset = Vec2::new(value(0, 0.0), value(1, 0.0)),
                "-bm" => strength = value(0, 1.0),
                "-clamp" => clamps = first == "on",
                _ => {}
            }
        }
        // A path on the author's machine often ends in the name of a file that is now beside this one.
        let name = Some(rest.trim_matches('"')).filter(|name| !name.is_empty())?;
        let (named, beside) =
            (source::locate(self.path, name), source::locate(self.path, name.rsplit(['/', '\\']).next()?));
        // OBJ's v runs upward.
        let transform =
            Affine2::from_scale_angle_translation(scale, 0.0, Vec2::new(offset.x, 1.0 - scale.y - offset.y));
        Some(Map { file: if !named.exists() && beside.exists() { beside } else { named }, transform, clamps, strength })
    }
}
