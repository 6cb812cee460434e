//! The keys and the mouse, as what has happened since they were last read.

use minifb::{InputCallback, Key, MouseButton, MouseMode, Window};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;
use umbray::glam::DVec2;

/// A press that moves no more pixels than this is a click.
const CLICK: f64 = 3.0;

#[derive(Default)]
pub struct Gesture {
    pub pressed: Vec<Key>,
    pub held: Vec<Key>,
    /// Since the last reading.
    pub seconds: f64,
    pub pointer: DVec2,
    pub motion: DVec2,
    pub drag: Option<Drag>,
    pub is_click: bool,
    /// Away from the user is positive.
    pub wheel: f64,
}

#[derive(Clone, Copy)]
pub struct Drag {
    pub start: DVec2,
    pub is_left: bool,
    /// Whether it has become too long for a click.
    pub has_moved: bool,
}

impl Gesture {
    pub fn is_empty(&self) -> bool {
        self.pressed.is_empty()
            && self.held.is_empty()
            && self.motion == DVec2::ZERO
            && self.drag.is_none()
            && self.wheel == 0.0
    }

    pub fn holds(&self, keys: &[Key]) -> bool {
        keys.iter().any(|key| self.held.contains(key) || self.pressed.contains(key))
    }
}

/// Hears of each key, since a quick one can go down and up between two readings.
struct Presses(Sender<Key>);

impl InputCallback for Presses {
    fn add_char(&mut self, _: u32) {}

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        if is_down {
            let _ = self.0.send(key);
        }
    }
}

pub struct Input {
    presses: Receiver<Key>,
    pointer: DVec2,
    /// Whether a button that has just gone down is the left one. The window reads the pointer before the
    /// buttons, so only the next reading says where that was.
    press: Option<bool>,
    drag: Option<Drag>,
    read_at: Instant,
}

impl Input {
    pub fn new(window: &mut Window) -> Self {
        let (sender, presses) = mpsc::channel();
        window.set_input_callback(Box::new(Presses(sender)));
        Self { presses, pointer: DVec2::ZERO, press: None, drag: None, read_at: Instant::now() }
    }

    pub fn read(&mut self, window: &Window) -> Gesture {
        let pointer =
            window.get_mouse_pos(MouseMode::Pass).map_or(self.pointer, |(x, y)| DVec2::new(x.into(), y.into()));
        let [left, middle, right] =
            [MouseButton::Left, MouseButton::Middle, MouseButton::Right].map(|button| window.get_mouse_down(button));
        let is_down = left || middle || right;
        let has_moved = |drag: Drag| Drag { has_moved: drag.has_moved || drag.start.distance(pointer) > CLICK, ..drag };
        // A drag still counts in the reading that finds it ended, for the sake of its last stretch.
        let drag =
            self.drag.map(has_moved).or(self.press.map(|is_left| Drag { start: pointer, is_left, has_moved: false }));
        self.press = (is_down && drag.is_none()).then_some(left);
        let gesture = Gesture {
            pressed: self.presses.try_iter().collect(),
            held: window.get_keys(),
            seconds: std::mem::replace(&mut self.read_at, Instant::now()).elapsed().as_secs_f64().min(0.1),
            pointer,
            motion: pointer - self.pointer,
            drag,
            is_click: !is_down && drag.is_some_and(|drag| drag.is_left && !drag.has_moved),
            wheel: window.get_scroll_wheel().map_or(0.0, |(_, steps)| f64::from(steps).clamp(-3.0, 3.0)),
        };
        (self.pointer, self.drag) = (pointer, drag.filter(|_| is_down));
        gesture
    }
}
