//! The encoders that an ffmpeg may have been built with.

#[derive(Debug)]
pub(super) struct Encoder {
    /// As ffmpeg knows it.
    pub name: &'static str,
    pub codec: &'static str,
    options: &'static str,
    /// For one that needs a bit rate, since it has no constant quality.
    bits_per_pixel: Option<f64>,
}

/// The best comes first. The last needs no library, so every usual build has it.
pub(super) const MP4: &[Encoder] = &[
    Encoder { name: "libx264", codec: "H.264", options: "-crf 16", bits_per_pixel: None },
    Encoder { name: "libopenh264", codec: "H.264", options: "", bits_per_pixel: Some(0.5) },
    Encoder {
        name: "mpeg4",
        codec: "MPEG-4 Part 2, which browsers do not play",
        options: "-q:v 2",
        bits_per_pixel: None,
    },
];

/// The best comes first. VP8 cannot have both alpha and alternate reference frames.
pub(super) const WEBM: &[Encoder] = &[
    Encoder { name: "libvpx-vp9", codec: "VP9", options: "-crf 20 -b:v 0 -row-mt 1 -cpu-used 3", bits_per_pixel: None },
    Encoder { name: "libvpx", codec: "VP8", options: "-crf 6 -auto-alt-ref 0", bits_per_pixel: Some(0.5) },
];

impl Encoder {
    pub fn flags(&self, pixels_per_second: f64) -> String {
        let bit_rate = self.bits_per_pixel.map(|bits| (bits * pixels_per_second).clamp(1e5, 2e8));
        let bit_rate = bit_rate.map(|bits| format!("-b:v {bits:.0}")).unwrap_or_default();
        format!("-c:v {} {} {bit_rate}", self.name, self.options)
    }
}
