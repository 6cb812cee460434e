//! The entities of one AFF file, and their syntax.

use super::geometry::{self, Batch};
use super::lexer::Lexer;
use crate::error::suggestion;
use crate::formats::source::excerpt;
use crate::scene::{Interpolation, Phong, Shape, Timeline, Track, tcb};
use crate::{Error, Place, Result, limits};
use glam::{DAffine3, DQuat, DVec3, Vec3};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(super) struct View {
    pub from: DVec3,
    pub at: DVec3,
    pub up: DVec3,
    pub angle_degrees: f64,
    pub hither: f64,
    pub resolution: [u32; 2],
}

/// The tracks of a `k`.
#[derive(Default)]
pub(super) struct Motion {
    pub translation: Option<Track<DVec3>>,
    pub rotation: Option<Track<DQuat>>,
    pub scale: Option<Track<DVec3>>,
    pub visible: Option<Track<bool>>,
}

pub(super) enum Entity {
    View(Box<View>),
    Background(Vec3),
    Ambient(Vec3),
    Light {
        motion: Option<String>,
        position: DVec3,
        color: Option<Vec3>,
    },
    Frames(Timeline),
    Detail(u64),
    Include {
        level: u64,
        name: String,
    },
    Material(Phong),
    /// A shape about `origin`.
    Shape {
        shape: Shape,
        origin: DVec3,
        texture: Option<String>,
    },
    OpenFixed(DAffine3),
    OpenAnimated(String),
    Close,
    Motion(String, Box<Motion>),
}

const KEYWORDS: [&str; 21] =
    ["v", "b", "am", "l", "la", "a", "d", "i", "f", "fm", "s", "c", "p", "pp", "tt", "ttp", "tpa", "m", "xs", "x", "k"];

/// The entities of a file, each with its line. Like triangles that follow each other are one mesh.
pub(super) fn parse(path: &Path, text: &str) -> Result<Vec<(Entity, usize)>> {
    let lexer = &mut Lexer::new(path, text);
    let mut entities = Vec::new();
    let mut open: Option<(Batch, usize)> = None;
    let close = |open: Option<(Batch, usize)>, entities: &mut Vec<_>| {
        let Some((batch, line)) = open else { return Ok(()) };
        let texture = batch.style.texture.clone();
        let (mesh, origin) = batch.finish().map_err(|cause| Error::format(path, Place::Line(line), cause))?;
        entities.push((Entity::Shape { shape: Shape::Mesh(Arc::new(mesh)), origin, texture }, line));
        Ok::<(), Error>(())
    };
    while let Some(keyword) = lexer.next() {
        let line = lexer.line;
        let batch = match keyword {
            "p" | "pp" => geometry::polygon(lexer, keyword == "pp")?,
            "tt" | "ttp" => geometry::textured_triangle(lexer, keyword == "ttp")?,
            "tpa" => geometry::animated_triangle(lexer)?,
            _ => {
                close(open.take(), &mut entities)?;
                match keyword {
                    "m" => close(Some((geometry::mesh(lexer)?, line)), &mut entities)?,
                    _ => entities.push((entity(lexer, keyword)?, line)),
                }
                continue;
            }
        };
        match &mut open {
            Some((alike, _)) if alike.style == batch.style => alike.append(batch),
            _ => close(open.replace((batch, line)), &mut entities)?,
        }
    }
    close(open, &mut entities)?;
    Ok(entities)
}

fn entity(lexer: &mut Lexer, keyword: &str) -> Result<Entity> {
    let shape = |shape| Entity::Shape { shape, origin: DVec3::ZERO, texture: None };
    Ok(match keyword {
        "v" => Entity::View(Box::new(view(lexer)?)),
        "b" => Entity::Background(color(lexer)?),
        "am" => Entity::Ambient(color(lexer)?),
        "l" | "la" => Entity::Light {
            motion: if keyword == "la" { Some(lexer.word("the light's name")?.into()) } else { None },
            position: lexer.vector("the light's position")?,
            color: if lexer.number_follows() { Some(color(lexer)?) } else { None },
        },
        "a" => {
            let (start, end) = (lexer.number("the start time")?, lexer.number("the end time")?);
            let frames = lexer.whole("the count of frames")?;
            Entity::Frames(Timeline::spanning(start, end, frames).map_err(|cause| lexer.error(cause))?)
        }
        "d" => Entity::Detail(lexer.whole("the detail level")?),
        "i" => Entity::Include { level: lexer.whole("the detail level")?, name: lexer.file_name()?.into() },
        "f" | "fm" => Entity::Material(material(lexer, keyword == "fm")?),
        "s" => shape(Shape::Sphere {
            center: lexer.any_vector("a sphere's centre")?,
            radius: lexer.any_number("a radius")?.abs(),
        }),
        "c" => {
            let mut end = || Ok::<_, Error>((lexer.any_vector("a cone's end")?, lexer.any_number("a radius")?.abs()));
            let (base, apex) = (end()?, end()?);
            shape(Shape::Cone { ends: [base.0, apex.0], radii: [base.1, apex.1], capped: false })
        }
        "xs" => {
            let (scale, axis, degrees) =
                (lexer.vector("a scale")?, lexer.vector("an axis")?, lexer.number("an angle")?);
            let rotation =
                axis.try_normalize().map_or(DQuat::IDENTITY, |axis| DQuat::from_axis_angle(axis, degrees.to_radians()));
            let translation = lexer.vector("a translation")?;
            lexer.expect("{")?;
            Entity::OpenFixed(DAffine3::from_scale_rotation_translation(scale, rotation, translation))
        }
        "x" => {
            let name = lexer.word("the animation's name")?;
            lexer.expect("{")?;
            Entity::OpenAnimated(name.into())
        }
        "}" => Entity::Close,
        "k" => Entity::Motion(lexer.word("the animation's name")?.into(), Box::new(motion(lexer)?)),
        _ if keyword.parse::<f64>().is_ok() => {
            return Err(lexer.error(format!(
                "expected an entity, found the number `{}`; is a count before it too low?",
                excerpt(keyword)
            )));
        }
        _ => {
            return Err(lexer.error(format!(
                "unknown entity `{}`; {}",
                excerpt(keyword),
                suggestion(keyword, KEYWORDS)
            )));
        }
    })
}

fn color(lexer: &mut Lexer) -> Result<Vec3> {
    Ok(lexer.vector("a colour")?.as_vec3())
}

fn view(lexer: &mut Lexer) -> Result<View> {
    let mut vector = |keyword| lexer.expect(keyword).and_then(|()| lexer.vector(keyword));
    let (from, at, up) = (vector("from")?, vector("at")?, vector("up")?);
    lexer.expect("angle")?;
    let angle_degrees = lexer.number("the angle")?;
    if angle_degrees <= 0.0 || angle_degrees >= 180.0 {
        return Err(lexer.error(format!("the angle must be above 0 and below 180, not {angle_degrees}")));
    }
    lexer.expect("hither")?;
    // BART's own reader takes a tiny hither for a missing one.
    let hither = Some(lexer.number("hither")?).filter(|&hither| hither >= 1e-4).unwrap_or(1.0);
    lexer.expect("resolution")?;
    let resolution =
        [lexer.whole("the width")?, lexer.whole("the height")?].map(|side| side.try_into().unwrap_or(u32::MAX));
    limits::check_image(resolution).map_err(|cause| lexer.error(cause))?;
    Ok(View { from, at, up, angle_degrees, hither, resolution })
}

fn material(lexer: &mut Lexer, three_colors: bool) -> Result<Phong> {
    /// NFF has no ambient colour; it is this share of the diffuse one.
    const AMBIENT_SHARE: f32 = 0.2;
    let (ambient, diffuse, specular) = if three_colors {
        (color(lexer)?, color(lexer)?, color(lexer)?)
    } else {
        let diffuse = color(lexer)? * lexer.number("the diffuse weight")? as f32;
        (diffuse * AMBIENT_SHARE, diffuse, Vec3::splat(lexer.number("the specular weight")? as f32))
    };
    let mut number = |what| lexer.number(what).map(|number| number as f32);
    let (shine, transmit, ior) = (number("the shine")?, number("the transmittance")?, number("the refractive index")?);
    Ok(Phong { ambient, diffuse, specular, shine, transmit, ior, texture: None })
}

fn motion(lexer: &mut Lexer) -> Result<Motion> {
    lexer.expect("{")?;
    let mut motion = Motion::default();
    loop {
        let track = lexer.word("a track or `}`")?;
        let line = lexer.line;
        let repeated = match track {
            "}" => return Ok(motion),
            "transl" => motion.translation.replace(tcb::vector_track(&spline_keys(lexer, false)?)).is_some(),
            "rot" => motion.rotation.replace(tcb::rotation_track(&spline_keys(lexer, true)?)).is_some(),
            "scale" => motion.scale.replace(tcb::vector_track(&spline_keys(lexer, false)?)).is_some(),
            "visibility" => motion.visible.replace(visibility(lexer)?).is_some(),
            _ => {
                let advice = suggestion(track, ["transl", "rot", "scale", "visibility"]);
                return Err(lexer.error(format!("unknown track `{}`; {advice}", excerpt(track))));
            }
        };
        if repeated {
            lexer.line = line;
            return Err(lexer.error(format!("the animation has a `{track}` track already")));
        }
    }
}

fn spline_keys(lexer: &mut Lexer, with_angle: bool) -> Result<Vec<tcb::Key>> {
    let count = lexer.count("keys", 7)?;
    if count < tcb::LEAST_KEYS {
        return Err(lexer.error(format!("a track needs at least {} keys, not {count}", tcb::LEAST_KEYS)));
    }
    lexer.list(count, |lexer| {
        Ok(tcb::Key {
            time: lexer.number("a key's time")?,
            vector: lexer.vector("a key's value")?,
            degrees: if with_angle { lexer.number("a key's angle")? } else { 0.0 },
            tension: lexer.number("a key's tension")?,
            continuity: lexer.number("a key's continuity")?,
            bias: lexer.number("a key's bias")?,
        })
    })
}

fn visibility(lexer: &mut Lexer) -> Result<Track<bool>> {
    let count = lexer.count("keys", 2)?;
    let mut keys =
        lexer.list(count, |lexer| Ok((lexer.number("a key's time")?, lexer.number("a key's flag")? != 0.0)))?;
    // Before its first key a block is visible.
    if let Some(&(first, _)) = keys.first() {
        keys.insert(0, (first, true));
    }
    Track::keyed(&keys, Interpolation::Step).map_err(|cause| lexer.error(cause))
}
