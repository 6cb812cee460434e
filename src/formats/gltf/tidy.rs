//! Mending a glTF file's JSON, where exporters write what the `gltf` crate would refuse.

use serde_json::{Value, json};

/// A channel that names no node.
pub(super) struct LooseChannel {
    pub clip: usize,
    pub channel: Value,
    /// Whether it has a `KHR_animation_pointer` instead.
    pub has_pointer: bool,
    /// The node that this leads into.
    pub node: Option<usize>,
}

/// `text` with null for each bare `NaN` and `Infinity`, which Python writes and JSON does not allow. `None` if it has
/// none.
pub(super) fn without_non_finite(text: &str) -> Option<String> {
    let mut mended = String::with_capacity(text.len());
    let mut rest = text;
    let mut is_quoted = false;
    let mut is_escaped = false;
    while let Some(letter) = rest.chars().next() {
        let after = ["NaN", "-Infinity", "Infinity"].into_iter().find_map(|word| rest.strip_prefix(word));
        if let Some(after) = after.filter(|_| !is_quoted) {
            mended += "null";
            rest = after;
            continue;
        }
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        mended.push(letter);
        rest = &rest[letter.len_utf8()..];
    }
    (mended != text).then_some(mended)
}

/// Makes integers of whole numbers such as `8.0`, and drops the keys that are null. Extras stay as they are.
pub(super) fn normalize(value: &mut Value) {
    match value {
        Value::Number(number) if number.is_f64() => {
            let float = number.as_f64().unwrap_or(f64::NAN);
            if float.is_sign_positive() && float < 1e15 && float.fract() == 0.0 {
                *number = (float as u64).into();
            }
        }
        Value::Array(items) => items.iter_mut().for_each(normalize),
        Value::Object(fields) => {
            if fields.values().any(Value::is_null) {
                fields.retain(|_, field| !field.is_null());
            }
            fields.iter_mut().filter(|(key, _)| *key != "extras").for_each(|(_, field)| normalize(field));
        }
        _ => {}
    }
}

/// Makes good what glTF lets a file leave out. Returns the channels that it has had to take out.
pub(super) fn fill_gaps(json: &mut Value) -> Vec<LooseChannel> {
    fn objects<'a>(json: &'a mut Value, list: &str) -> impl Iterator<Item = &'a mut Value> + use<'a> {
        json.get_mut(list).and_then(Value::as_array_mut).into_iter().flatten().filter(|item| item.is_object())
    }
    for scene in objects(json, "scenes").filter(|scene| scene["nodes"].is_null()) {
        scene["nodes"] = json!([]);
    }
    let node_count = json["nodes"].as_array().map_or(0, Vec::len) as u64;
    let is_loose = |channel: &mut Value| channel["target"]["node"].as_u64().is_none_or(|node| node >= node_count);
    let mut loose = Vec::new();
    for (clip, animation) in objects(json, "animations").enumerate() {
        let Some(channels) = animation.get_mut("channels").and_then(Value::as_array_mut) else { continue };
        for mut channel in channels.extract_if(.., is_loose) {
            channel.get_mut("target").and_then(Value::as_object_mut).map(|target| target.remove("node"));
            let pointer = channel["target"]["extensions"]["KHR_animation_pointer"]["pointer"].as_str();
            let node = pointer.and_then(|pointer| pointer.strip_prefix("/nodes/")?.split('/').next()?.parse().ok());
            let has_pointer = pointer.is_some();
            loose.push(LooseChannel { clip, channel, has_pointer, node });
        }
    }
    loose
}
