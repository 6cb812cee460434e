//! What the keys and the mouse do, and what the window has to show.

use super::camera::Camera;
use super::input::Gesture;
use super::worker::{Facts, Order, Shown, Wish};
use minifb::Key;
use std::time::Instant;
use umbray::glam::{DVec2, DVec3};
use umbray::{Gi, Overlay, Result, Settings, ShadowCull, ShadowMethod, Sun, TerrainShadows};

pub const TIMELINE_HEIGHT: u32 = 16;

pub const HELP: &str = "\
drag            orbit             space        play, pause
right drag      pan               left, right  step a frame
shift + drag    look around       home, end    first, last frame
wheel           zoom              the bar      scrub
W A S D, R F    fly               C            next camera
ctrl + drag     move the sun      0            reset the view
click, or I     name the object and what shadows it

1  shadow cost       3  terrain levels          X  culling
2  culling states    4  hidden by the Z-buffer  M  shadow method
G  cached global illumination                   T  terrain shadows
P  save a screenshot         V  print the view as flags and lines
H  this help     tab  hide the text     Q, escape  quit";

pub struct Controls {
    pub wish: Wish,
    pub facts: Option<Facts>,
    pub shown: Option<Shown>,
    /// Why the latest edit could not be read.
    pub error: Option<String>,
    remark: Option<(Instant, Vec<String>)>,
    pub shows_help: bool,
    pub shows_text: bool,
    /// The settings that the command line gave.
    given: Settings,
    /// `None` while the view is the scene's.
    camera: Option<Camera>,
}

/// The item after `current`, round and round.
fn next<T: Copy + PartialEq>(current: T, all: &[T]) -> T {
    all[all.iter().position(|&item| item == current).map_or(0, |place| (place + 1) % all.len())]
}

impl Controls {
    pub fn new(given: Settings, is_playing: bool) -> Self {
        let wish = Wish { settings: given.clone(), position: None, is_playing, overlay: None, number: 0 };
        Self {
            wish,
            facts: None,
            shown: None,
            error: None,
            remark: None,
            shows_help: false,
            shows_text: true,
            given,
            camera: None,
        }
    }

    pub fn see(&mut self, shown: Shown) {
        self.shown = Some(shown);
    }

    pub fn learn(&mut self, facts: Facts) {
        (self.facts, self.error) = (Some(facts), None);
    }

    pub fn remark(&mut self, lines: Vec<String>) {
        self.remark = Some((Instant::now(), lines));
    }

    /// The latest remark, while it is fresh.
    pub fn remarks(&self) -> &[String] {
        self.remark.as_ref().filter(|(time, _)| time.elapsed().as_secs() < 6).map_or(&[], |(_, lines)| lines)
    }

    pub fn state(&self) -> &'static str {
        match &self.shown {
            None => "loading",
            Some(_) if self.error.is_some() => "broken",
            Some(_) if self.wish.is_playing && self.frames() > 1 => "playing",
            Some(shown) if shown.is_final && shown.wish == self.wish.number => "settled",
            Some(_) => "refining",
        }
    }

    pub fn frames(&self) -> u32 {
        self.wish
            .settings
            .orbit
            .or(self.wish.settings.views)
            .or(self.facts.as_ref().map(|facts| facts.frames))
            .unwrap_or(1)
    }

    /// In frames.
    pub fn position(&self) -> f64 {
        let shown = self.shown.as_ref().filter(|shown| shown.wish >= self.wish.number || self.wish.position.is_none());
        shown.map(|shown| shown.position).or(self.wish.position).unwrap_or(0.0)
    }

    /// What the worker has to hear, for a window of `size`; `None` to quit.
    pub fn apply(&mut self, gesture: &Gesture, size: [u32; 2]) -> Result<Option<Vec<Order>>> {
        let (mut orders, mut has_changed) = (Vec::new(), self.wish.settings.size.replace(size) != Some(size));
        // A position is an order to go there, and is given until a picture shows that it has been heard.
        self.wish.position.take_if(|_| self.shown.as_ref().is_some_and(|shown| shown.wish == self.wish.number));
        for &key in &gesture.pressed {
            match key {
                Key::Q | Key::Escape => return Ok(None),
                Key::H | Key::F1 => self.shows_help = !self.shows_help,
                Key::Tab => self.shows_text = !self.shows_text,
                Key::I => orders.push(Order::Pick(gesture.pointer / DVec2::from(size.map(f64::from)))),
                Key::P => orders.push(Order::Screenshot),
                Key::V => self.print_view()?,
                _ => has_changed |= self.press(key),
            }
        }
        let is_on_timeline = |at: DVec2| {
            self.shows_text && self.frames() > 1 && at.y >= f64::from(size[1].saturating_sub(TIMELINE_HEIGHT))
        };
        if gesture.drag.is_some_and(|drag| drag.is_left && is_on_timeline(drag.start)) {
            let frame = (gesture.pointer.x / f64::from(size[0]) * f64::from(self.frames())).floor();
            has_changed |= (frame != self.position() || self.wish.is_playing)
                && self.go_to(frame.clamp(0.0, f64::from(self.frames() - 1)));
        } else {
            orders.extend(gesture.is_click.then(|| Order::Pick(gesture.pointer / DVec2::from(size.map(f64::from)))));
            has_changed |= self.steer(gesture, f64::from(size[1]));
        }
        if has_changed {
            self.wish.number += 1;
            orders.insert(0, Order::Show(Box::new(self.wish.clone())));
        }
        Ok(Some(orders))
    }

    fn go_to(&mut self, frame: f64) -> bool {
        (self.wish.position, self.wish.is_playing) = (Some(frame.rem_euclid(self.frames().into())), false);
        true
    }

    /// Returns whether the picture is to change.
    fn press(&mut self, key: Key) -> bool {
        let (frame, Wish { settings, overlay, is_playing, .. }) = (self.position().floor(), &mut self.wish);
        let mut toggle = |wanted| *overlay = Some(wanted).filter(|&wanted| *overlay != Some(wanted));
        match key {
            Key::Space if *is_playing => return self.go_to(frame),
            Key::Space => *is_playing = true,
            Key::Left => return self.go_to(frame - 1.0),
            Key::Right => return self.go_to(frame + 1.0),
            Key::Home => return self.go_to(0.0),
            Key::End => return self.go_to(-1.0),
            Key::Key1 => toggle(Overlay::Cost),
            Key::Key2 => toggle(Overlay::States),
            Key::Key3 => toggle(Overlay::TerrainLevels),
            Key::Key4 => toggle(Overlay::Hidden),
            Key::X => {
                settings.shadow_cull =
                    next(settings.shadow_cull, &[ShadowCull::Exact, ShadowCull::Paper, ShadowCull::Off])
            }
            Key::G => {
                let current = settings.gi.or(self.facts.as_ref().and_then(|facts| facts.gi));
                settings.gi = Some(if current == Some(Gi::Cached) { Gi::Off } else { Gi::Cached });
            }
            Key::M => {
                settings.shadows =
                    next(settings.shadows, &[ShadowMethod::Trace, ShadowMethod::Map, ShadowMethod::ViewMap])
            }
            Key::T => {
                settings.terrain_shadows =
                    next(settings.terrain_shadows, &[TerrainShadows::Trace, TerrainShadows::Query])
            }
            Key::Key0 => {
                let Settings { eye, target, fov_degrees, orbit, sun, .. } = self.given;
                (settings.eye, settings.target, settings.fov_degrees, settings.orbit, settings.sun) =
                    (eye, target, fov_degrees, orbit, sun);
                settings.view = self.given.view;
                settings.views = self.given.views;
                self.camera = None;
            }
            Key::C => {
                let Some(Facts { cameras, .. }) = self.facts.as_ref().filter(|facts| !facts.cameras.is_empty()) else {
                    return false;
                };
                let current = settings
                    .camera
                    .as_ref()
                    .and_then(|name| cameras.iter().position(|camera| camera == name).or(name.parse().ok()))
                    .unwrap_or(0);
                let number = (current + 1) % cameras.len();
                // Two cameras may have one name.
                let is_unique = !cameras[..number].contains(&cameras[number]);
                settings.camera = Some(if is_unique { cameras[number].clone() } else { number.to_string() });
                (settings.eye, settings.target, settings.fov_degrees, self.camera) = (None, None, None, None);
                settings.view = None;
                settings.views = None;
                settings.projection = None;
                self.remark(vec![format!("camera {}", cameras[number])]);
            }
            _ => return false,
        }
        true
    }

    /// Moves the sun or the camera. Returns whether either has moved.
    fn steer(&mut self, gesture: &Gesture, height: f64) -> bool {
        let (motion, drag) =
            (gesture.motion / height, gesture.drag.filter(|drag| drag.has_moved && gesture.motion != DVec2::ZERO));
        if drag.is_some() && gesture.holds(&[Key::LeftCtrl, Key::RightCtrl]) {
            let sun = self.wish.settings.sun.get_or_insert(Sun { azimuth_degrees: 225.0, elevation_degrees: 35.0 });
            let round = |degrees: f64| (degrees * 100.0).round() / 100.0;
            sun.azimuth_degrees = round((sun.azimuth_degrees - motion.x * 180.0).rem_euclid(360.0));
            sun.elevation_degrees = round((sun.elevation_degrees - motion.y * 90.0).clamp(-5.0, 90.0));
            return true;
        }
        let is_shifted = gesture.holds(&[Key::LeftShift, Key::RightShift]);
        let axis = |more, less| f64::from(gesture.holds(&[more])) - f64::from(gesture.holds(&[less]));
        let way = DVec3::new(axis(Key::D, Key::A), axis(Key::R, Key::F), axis(Key::S, Key::W));
        let (Some(shown), Some(facts), true) =
            (&self.shown, &self.facts, drag.is_some() || way != DVec3::ZERO || gesture.wheel != 0.0)
        else {
            return false;
        };
        let camera = self.camera.get_or_insert(Camera::new(shown.viewpoint, facts.up));
        match drag {
            Some(drag) if !drag.is_left => camera.pan(motion),
            Some(_) if is_shifted => camera.look(motion),
            Some(_) => camera.orbit(motion),
            None => {}
        }
        camera.fly(way * gesture.seconds * 0.6);
        if gesture.wheel != 0.0 {
            camera.zoom(gesture.wheel);
        }
        camera.put_in(&mut self.wish.settings);
        true
    }

    /// Prints the flags that, after those given, make `render` write this picture; and the same for a shot file.
    fn print_view(&mut self) -> Result<()> {
        let (Some(shown), Some(facts), settings) = (&self.shown, &self.facts, &self.wish.settings) else {
            return Ok(());
        };
        let ([width, height], list) = (settings.size.unwrap_or_default(), |point: DVec3, gap| {
            point.to_array().map(|number| number.to_string()).join(gap)
        });
        let mut flags = vec![format!(
            "--size {width}x{height} --frames {} --exposure {}",
            self.position().floor(),
            shown.exposure_stops
        )];
        flags.extend(settings.camera.iter().flat_map(|name| {
            shlex::try_quote(&crate::messages::printable(name)).map(|name| format!("--camera={name}")).ok()
        }));
        flags.extend(settings.gi.map(|gi| format!("--gi {gi:?}").to_lowercase()));
        flags.extend(facts.was_z_up.then(|| "--up z".into()));
        flags.extend(settings.eye.map(|eye| format!("--eye {}", list(eye, ","))));
        flags.extend(settings.target.map(|target| format!("--target {}", list(target, ","))));
        flags.extend(settings.fov_degrees.map(|fov| format!("--fov {fov}")));
        flags.extend(settings.sun.map(|sun| format!("--sun {},{}", sun.azimuth_degrees, sun.elevation_degrees)));

        let mut view = settings.clone();
        self.camera.unwrap_or(Camera::new(shown.viewpoint, facts.up)).put_in(&mut view);
        let mut lines = vec![flags.join(" "), "[[camera]]".into()];
        let points = [("eye", view.eye), ("target", view.target), ("up", Some(facts.up).filter(|&up| up != DVec3::Y))];
        lines.extend(points.into_iter().filter_map(|(key, point)| Some(format!("{key} = [{}]", list(point?, ", ")))));
        lines.extend(view.fov_degrees.map(|fov| format!("fov = {fov}")));
        lines.extend(settings.sun.map(|sun| {
            format!("[[light]]\ntype = \"directional\"\nsun = [{}, {}]", sun.azimuth_degrees, sun.elevation_degrees)
        }));
        self.remark(vec!["the view has been printed".into()]);
        crate::messages::print(&(lines.join("\n") + "\n"))
    }
}
