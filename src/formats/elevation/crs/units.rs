//! Units of length and angle, by name and by EPSG code.

const FOOT: f64 = 0.3048;
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// A name in lower case, with only its letters and digits.
pub(super) fn normalized(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// The metres in a unit, by any of its usual names.
pub(in crate::formats::elevation) fn metres_in_named(name: &str) -> Option<f64> {
    let name = normalized(name).replace("meter", "metre").replace("metres", "metre").replace("feet", "foot");
    Some(match name.as_str() {
        "m" | "metre" => 1.0,
        "ft" | "foot" | "intlfoot" | "internationalfoot" | "footinternational" => FOOT,
        "usft" | "ftus" | "usfoot" | "footus" | "surveyfoot" | "ussurveyfoot" | "footussurvey" => SURVEY_FOOT,
        "km" | "kilometre" => 1000.0,
        "dm" | "decimetre" => 0.1,
        "cm" | "centimetre" => 0.01,
        "mm" | "millimetre" => 0.001,
        "in" | "inch" | "inches" => FOOT / 12.0,
        "yd" | "yard" | "yards" => 3.0 * FOOT,
        "fath" | "fathom" | "fathoms" => 6.0 * FOOT,
        "link" => 0.66 * FOOT,
        "ch" | "chain" => 66.0 * FOOT,
        "mi" | "mile" => 5280.0 * FOOT,
        _ => return None,
    })
}

/// A unit's name in the plural, for notes.
pub(in crate::formats::elevation) fn unit_name(metres: f64) -> String {
    let names = [(1.0, "metres"), (FOOT, "feet"), (SURVEY_FOOT, "US survey feet"), (0.01, "centimetres")];
    let known = names.into_iter().find(|(size, _)| (metres / size - 1.0).abs() < 1e-7);
    known.map_or_else(|| format!("units of {metres} m"), |(_, name)| name.into())
}

/// The metres in the unit that has this EPSG code. The old feet of the British surveys are within 1e-5 of today's.
pub(super) fn metres_in_coded(code: u16) -> Option<f64> {
    Some(match code {
        1025 => 0.001,
        1033 => 0.01,
        9001 | 9031 => 1.0,
        9003 => SURVEY_FOOT,
        9002 | 9004..=9006 | 9041 | 9051 | 9061 | 9070 | 9080..=9083 | 9094 | 9095 | 9300 => FOOT,
        9014 => 6.0 * FOOT,
        9030 => 1852.0,
        9036 => 1000.0,
        9037 | 9040 | 9050 | 9060 | 9084..=9087 | 9096 | 9099 => 3.0 * FOOT,
        9034 | 9039 | 9043 | 9053 | 9063 | 9098 | 9302 => 0.66 * FOOT,
        9033 | 9038 | 9042 | 9052 | 9062 | 9097 | 9301 => 66.0 * FOOT,
        9035 | 9093 => 5280.0 * FOOT,
        _ => return None,
    })
}

/// The degrees in the unit that has this EPSG code.
pub(super) fn degrees_in_coded(code: u16) -> Option<f64> {
    Some(match code {
        9101 => 1_f64.to_degrees(),
        9102 | 9122 => 1.0,
        9103 => 1.0 / 60.0,
        9104 => 1.0 / 3600.0,
        9105 | 9106 => 0.9,
        _ => return None,
    })
}

/// The metres in a unit of the vertical system that has this EPSG code. Only a few are not in metres.
pub(super) fn metres_in_vertical_system(code: u16) -> f64 {
    match code {
        5614 | 5754 | 6130..=6132 | 8050 | 8051 | 8228 | 8897 => FOOT,
        5702 | 6358..=6360 | 8052 | 8053 => SURVEY_FOOT,
        _ => 1.0,
    }
}
