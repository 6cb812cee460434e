//! The keys and the mouse, as what has happened since they were last read.

use minifb::{InputCallback, Key, MouseButton, MouseMode, Window};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Instant;
use umbray::glam::DVec2;

/// A press that moves no more pixels than this is a click.
const CLICK: f64 = 3.0;
/// What minifb reports for a notch of the wheel. On Windows that is a tenth of the system's 120.
const WHEEL_NOTCH: f32 = if cfg!(windows) { 12.0 } else { 1.0 };
/// The keys that act again and again while they are held.
const REPEATING: [Key; 2] = [Key::Left, Key::Right];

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
    /// In notches. Away from the user is positive.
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
struct KeyEvents(Sender<(Key, bool)>);

impl InputCallback for KeyEvents {
    fn add_char(&mut self, _: u32) {}

    fn set_key_state(&mut self, key: Key, is_down: bool) {
        let _ = self.0.send((key, is_down));
    }
}

fn notches(reported: f32) -> f64 {
    f64::from(reported / WHEEL_NOTCH).clamp(-3.0, 3.0)
}

pub struct Input {
    key_events: Receiver<(Key, bool)>,
    held: Vec<Key>,
    has_focus: bool,
    pointer: DVec2,
    /// Whether a button that has just gone down is the left one. The window reads the pointer before the
    /// buttons, so only the next reading says where that was.
    press: Option<bool>,
    drag: Option<Drag>,
    read_at: Instant,
}

impl Input {
    pub fn new(window: &mut Window) -> Self {
        let (sender, key_events) = mpsc::channel();
        window.set_input_callback(Box::new(KeyEvents(sender)));
        Self {
            key_events,
            held: Vec::new(),
            has_focus: false,
            pointer: DVec2::ZERO,
            press: None,
            drag: None,
            read_at: Instant::now(),
        }
    }

    /// The keys that have gone down. The system repeats that event for a key that is held.
    fn read_keys(&mut self, has_focus: bool) -> Vec<Key> {
        let mut pressed = Vec::new();
        for (key, is_down) in self.key_events.try_iter() {
            if is_down && (!self.held.contains(&key) || REPEATING.contains(&key)) {
                pressed.push(key);
            }
            self.held.retain(|&held| held != key);
            self.held.extend(is_down.then_some(key));
        }
        // The window that has taken the focus is the one that hears them go up.
        if std::mem::replace(&mut self.has_focus, has_focus) && !has_focus {
            self.held.clear();
        }
        pressed
    }

    pub fn read(&mut self, window: &mut Window) -> Gesture {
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
            pressed: self.read_keys(window.is_active()),
            held: self.held.clone(),
            seconds: std::mem::replace(&mut self.read_at, Instant::now()).elapsed().as_secs_f64().min(0.1),
            pointer,
            motion: pointer - self.pointer,
            drag,
            is_click: !is_down && drag.is_some_and(|drag| drag.is_left && !drag.has_moved),
            wheel: window.get_scroll_wheel().map_or(0.0, |(_, steps)| notches(steps)),
        };
        (self.pointer, self.drag) = (pointer, drag.filter(|_| is_down));
        gesture
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_notch_of_the_wheel_is_one_step_on_every_system() {
        let reported = if cfg!(windows) { 120.0 * 0.1 } else { 10.0 * 0.1 };
        assert_eq!([reported, -2.0 * reported, 9.0 * reported].map(super::notches), [1.0, -2.0, 3.0]);
    }
}
