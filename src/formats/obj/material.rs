//! MTL materials, turned into metallic-roughness ones.

use super::maps::{ALPHA, BLUE, Built, GREEN, Layer, Options, RED, Recipe};
use super::statements::words;
use crate::formats::search::Search;
use crate::formats::text::Numbers;
use crate::portable::Portable;
use crate::scene::{AlphaMode, Pbr, Scene, Texture};
use crate::{Error, Place};
use glam::{DVec3, Vec3};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Maps that change the look, and that no metallic-roughness material has a place for.
const LEFT_OUT: [&str; 5] = ["disp", "map_disp", "decal", "map_tr", "map_ps"];

/// A material's statements.
pub(super) struct Definition<'a> {
    path: &'a Path,
    is_from_blender: bool,
    /// By their keywords in lower case, each with its line.
    entries: HashMap<String, (usize, String)>,
    numbers: Numbers,
    warnings: Vec<String>,
}

/// A texture that is yet to be made.
type Slot = Option<(Recipe, Options)>;

/// A material whose images have not been read.
#[derive(Clone, Default)]
pub(super) struct Draft {
    pbr: Pbr,
    /// They matter only if it is used.
    pub warnings: Vec<String>,
    color: Slot,
    emissive: Slot,
    specular: Slot,
    normal: Slot,
    metallic_roughness: Slot,
    clearcoat: Slot,
}

/// A texture statement.
struct Map {
    file: PathBuf,
    options: Options,
    is_inverted: bool,
}

impl<'a> Definition<'a> {
    pub fn new(path: &'a Path, is_from_blender: bool) -> Self {
        Self { path, is_from_blender, entries: HashMap::new(), numbers: Numbers::default(), warnings: Vec::new() }
    }

    pub fn add(&mut self, keyword: &str, rest: &str, line: usize) {
        self.entries.insert(keyword.to_lowercase(), (line, rest.into()));
    }

    pub fn draft(mut self, search: &mut Search, scene: &mut Scene) -> Draft {
        self.is_from_blender |= self.has_blender_habits();
        let mut draft = self.maps(search, scene);
        draft.pbr = self.values();
        let path = self.path.display();
        for keyword in LEFT_OUT.into_iter().filter(|keyword| self.entries.contains_key(*keyword)) {
            self.warnings.push(format!("{path}: `{keyword}` maps are left out"));
        }
        if self.numbers.has_commas {
            self.warnings.push(format!("{path}: {}", Numbers::COMMAS));
        }
        Draft { warnings: self.warnings, ..draft }
    }

    /// Whether it is written as Blender writes a metal, though the comment that says so has gone.
    fn has_blender_habits(&mut self) -> bool {
        let is_grey = |color: Vec3| color.min_element() == color.max_element() && color.x > 0.0;
        self.number("illum") == Some(3.0)
            && self.color("ks") == Some(Vec3::splat(0.5))
            && self.color("ka").is_some_and(is_grey)
            && ["ke", "ni", "d"].iter().all(|&keyword| self.entries.contains_key(keyword))
    }

    fn values(&mut self) -> Pbr {
        let mut pbr = Pbr::default();
        let model = self.number("illum").unwrap_or(2.0) as u32;
        pbr.color = self.reflectance("kd").unwrap_or(pbr.color);
        pbr.emissive = self.color("ke").unwrap_or(Vec3::ZERO);
        let from_transparency = self.number("tr").map(|clear| 1.0 - clear).filter(|&alpha| alpha > 0.0);
        pbr.alpha = self.number("d").or(from_transparency).unwrap_or(1.0);
        pbr.ior = self.number("ni").filter(|&ior| ior > 1.0).unwrap_or(pbr.ior);
        if self.is_from_blender {
            self.read_as_blender(model, &mut pbr);
        } else {
            self.read_as_wavefront(model, &mut pbr);
        }
        pbr.roughness = self.number("pr").unwrap_or(pbr.roughness);
        pbr.metallic = self.number("pm").unwrap_or(pbr.metallic);
        pbr.clearcoat = self.number("pc").unwrap_or(0.0);
        pbr.clearcoat_roughness = self.number("pcr").unwrap_or(0.0);
        pbr
    }

    /// Blender keeps its principled material in the old keys: metal in `Ka`, roughness in `Ns`, transmission in `Tf`.
    fn read_as_blender(&mut self, model: u32, pbr: &mut Pbr) {
        pbr.roughness = self.number("ns").map_or(0.5, |exponent| 1.0 - (exponent / 1000.0).clamp(0.0, 1.0).sqrt());
        if matches!(model, 3 | 6) {
            pbr.metallic = self.number("ka").unwrap_or(1.0);
        }
        pbr.transmission = self.number("tf").unwrap_or(0.0);
        if pbr.alpha < 1.0 {
            pbr.alpha_mode = AlphaMode::Blend;
        }
    }

    fn read_as_wavefront(&mut self, model: u32, pbr: &mut Pbr) {
        let specular = self.reflectance("ks").unwrap_or(Vec3::ZERO);
        let shines = specular.max_element() > 0.0 && model >= 2;
        let from_exponent = self.number("ns").map(|exponent| (2.0 / (exponent.max(0.0) + 2.0)).portable_powf(0.25));
        pbr.roughness = from_exponent.filter(|_| shines).unwrap_or(0.8);
        let has = |keyword: &str| self.entries.contains_key(keyword);
        let is_mirror = matches!(model, 3 | 5) && specular.max_element() > pbr.color.max_element();
        if is_mirror && !["pm", "map_pm", "map_kd"].into_iter().any(has) {
            pbr.metallic = 1.0;
            pbr.color = specular;
        }
        let is_sheet = matches!(model, 4 | 9) && pbr.alpha < 1.0 && !has("map_d");
        if matches!(model, 6 | 7) || is_sheet {
            pbr.transmission = if pbr.alpha < 1.0 { 1.0 - pbr.alpha } else { 1.0 };
            pbr.thin = is_sheet;
            // Glass is often written with a black or grey `Kd`, and paint with a white `Tf`.
            let has_hue = |color: &Vec3| color.max_element() > 0.2 && color.min_element() < 0.9 * color.max_element();
            let filter = self.color("tf").filter(|filter| filter.max_element() > 0.2);
            let paint = Some(pbr.color).filter(|_| pbr.alpha < 1.0);
            pbr.color = filter.filter(has_hue).or(paint.filter(has_hue)).or(filter).unwrap_or(Vec3::ONE);
            pbr.alpha = 1.0;
        } else if pbr.alpha < 1.0 {
            pbr.alpha_mode = AlphaMode::Blend;
        }
    }

    fn maps(&self, search: &mut Search, scene: &mut Scene) -> Draft {
        let mut map = |keywords: &[&str]| {
            let (_, statement) = keywords.iter().find_map(|&keyword| self.entries.get(keyword))?;
            let (options, name) = Options::parse(statement);
            // Some exporters write the keyword, or a folder, for a map that there is not.
            let is_named = !name.trim_matches(['"', '.']).is_empty() && !name.ends_with(['/', '\\']);
            is_named.then(|| Map { file: search.texture(name, scene), options, is_inverted: false })
        };
        // Blender writes roughness where the exponent, which runs the other way, belongs.
        let exponent = |map: Map| Map { is_inverted: !self.is_from_blender, ..map };
        let roughness = map(&["map_pr", "map_orm"]).or_else(|| map(&["map_ns"]).map(exponent));
        let metallic = map(if self.is_from_blender { &["map_pm", "map_refl", "refl"] } else { &["map_pm", "map_orm"] });
        Draft {
            color: slot(
                map(if self.entries.contains_key("kd") { &["map_kd"] } else { &["map_kd", "map_ka"] }),
                [(ALPHA, map(&["map_d", "map_opacity"]))],
                true,
            ),
            emissive: slot(map(&["map_ke"]), [], true),
            specular: slot(map(&["map_ks"]), [], true),
            normal: slot(map(&["norm", "map_norm", "map_kn", "map_bump", "bump"]), [], false),
            metallic_roughness: slot(None, [(GREEN, roughness), (BLUE, metallic)], false),
            clearcoat: slot(None, [(RED, map(&["map_pc"])), (GREEN, map(&["map_pcr"]))], false),
            ..Draft::default()
        }
    }

    fn number(&mut self, keyword: &str) -> Option<f32> {
        self.color(keyword).map(|color| color.x)
    }

    /// A colour that cannot be above 1, so that much more must be in bytes.
    fn reflectance(&mut self, keyword: &str) -> Option<Vec3> {
        let color = self.color(keyword)?;
        if color.max_element() <= 2.0 || color.round() != color {
            return Some(color);
        }
        self.warnings.push(format!("{}: its colours are read as running from 0 to 255", self.path.display()));
        Some(color / 255.0)
    }

    /// One number stands for all three channels. Spectra are passed over, and with a warning so is what is no number.
    fn color(&mut self, keyword: &str) -> Option<Vec3> {
        let (line, rest) = self.entries.get(keyword).filter(|(_, rest)| !rest.starts_with("spectral"))?;
        let mut words = words(rest).filter(|word| !["xyz", "-halo"].contains(word));
        let color = if words.clone().count() >= 3 {
            self.numbers.several(&mut words)
        } else {
            self.numbers.several(&mut words).map(|[grey]| [grey; 3])
        };
        let cause = match color.map(|color| DVec3::from(color).as_vec3()) {
            Ok(color) if color.is_finite() => return Some(color),
            Ok(_) => "a number is not finite".into(),
            Err(cause) => cause,
        };
        self.warnings.push(format!("{}; the line is passed over", Error::format(self.path, Place::Line(*line), cause)));
        None
    }
}

/// The texture of a `base` image and `layers` for some of its channels. It is laid as the first of them says.
fn slot<const N: usize>(base: Option<Map>, layers: [(usize, Option<Map>); N], is_srgb: bool) -> Slot {
    let options = base.iter().chain(layers.iter().flat_map(|(_, map)| map)).next()?.options;
    let mut recipe = Recipe { base: base.map(|map| map.file), is_srgb, ..Recipe::default() };
    for (target, map) in layers {
        let layer = |map: Map| Layer { file: map.file, channel: map.options.channel, is_inverted: map.is_inverted };
        recipe.layers[target] = map.map(layer);
    }
    Some((recipe, options))
}

impl Draft {
    pub fn recipes(&self) -> impl Iterator<Item = &Recipe> {
        let slots =
            [&self.color, &self.emissive, &self.specular, &self.normal, &self.metallic_roughness, &self.clearcoat];
        slots.into_iter().flatten().map(|(recipe, _)| recipe)
    }

    pub fn is_invisible(&self) -> bool {
        self.pbr.alpha_mode == AlphaMode::Blend && self.pbr.alpha <= 0.0
    }

    pub fn make_opaque(&mut self) {
        self.pbr.alpha = 1.0;
        self.pbr.alpha_mode = AlphaMode::Opaque;
    }

    /// Exporters write any value beside a map, 0 too, so a map that could be read replaces its value.
    pub fn finish<'b>(self, built: &dyn Fn(&Recipe) -> &'b Built, warn: &mut dyn FnMut(&str)) -> Pbr {
        let made = |slot: &Slot| -> Option<(Texture, &'b Built)> {
            let (recipe, options) = slot.as_ref()?;
            Some((options.place(built(recipe).texture.as_ref()?), built(recipe)))
        };
        let replaced = |value: f32, is_mapped: bool| if is_mapped { 1.0 } else { value };
        let mut pbr = self.pbr;
        if let Some((texture, built)) = made(&self.color) {
            pbr.texture = Some(texture);
            if built.has_base {
                pbr.color = Vec3::ONE;
            }
            if built.is_see_through {
                pbr.alpha_mode = AlphaMode::Blend;
                pbr.alpha = replaced(pbr.alpha, pbr.alpha <= 0.0);
            }
        }
        if let Some((texture, _)) = made(&self.emissive) {
            pbr.maps.emissive = Some(texture);
            pbr.emissive = Vec3::ONE;
        }
        pbr.maps.specular_color = made(&self.specular).map(|(texture, _)| texture);
        if let Some((texture, built)) = made(&self.metallic_roughness) {
            pbr.maps.metallic_roughness = Some(texture);
            pbr.roughness = replaced(pbr.roughness, built.has_layer[GREEN]);
            pbr.metallic = replaced(pbr.metallic, built.has_layer[BLUE]);
        }
        if let Some((texture, built)) = made(&self.clearcoat) {
            pbr.maps.clearcoat = built.has_layer[RED].then(|| texture.clone());
            pbr.maps.clearcoat_roughness = built.has_layer[GREEN].then_some(texture);
            pbr.clearcoat = replaced(pbr.clearcoat, built.has_layer[RED]);
            pbr.clearcoat_roughness = replaced(pbr.clearcoat_roughness, built.has_layer[GREEN]);
        }
        // Normal maps are written as bump maps too. They are blue, where a map of heights is grey.
        if let Some((texture, _)) = made(&self.normal) {
            let mean = texture.image.mean();
            if mean.z > mean.truncate().max_element() + 0.15 {
                pbr.maps.normal = Some(texture);
                pbr.maps.normal_scale = self.normal.map_or(1.0, |(_, options)| options.strength);
            } else {
                warn("bump maps of heights are left out; only tangent-space normal maps are used");
            }
        }
        pbr
    }
}
