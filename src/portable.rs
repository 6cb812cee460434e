//! Elementary functions with the same bits on every machine.
//!
//! The standard library calls the system's maths library, whose last bit differs between systems, versions and
//! processors. `clippy.toml` forbids its methods; these take their place.

use glam::{Vec3A, Vec3Swizzles};

macro_rules! portable {
    ($($method:ident($($other:ident)?) = $single:ident, $double:ident;)*) => {
        /// The standard library's methods of the same names, through the `libm` crate.
        #[allow(dead_code, reason = "it stands in for every method that is forbidden")]
        pub(crate) trait Portable: Sized {
            $(fn $method(self $(, $other: Self)?) -> Self;)*
            fn portable_sin_cos(self) -> (Self, Self);
            fn portable_powi(self, exponent: i32) -> Self;
        }
        portable!(f32, sincosf, $($method($($other)?) = $single;)*);
        portable!(f64, sincos, $($method($($other)?) = $double;)*);
    };
    ($float:ty, $sin_cos:ident, $($method:ident($($other:ident)?) = $function:ident;)*) => {
        impl Portable for $float {
            $(
                #[inline]
                fn $method(self $(, $other: Self)?) -> Self {
                    libm::$function(self $(, $other)?)
                }
            )*

            #[inline]
            fn portable_sin_cos(self) -> (Self, Self) {
                libm::$sin_cos(self)
            }

            /// By repeated squaring, which a constant exponent reduces to a few multiplications.
            #[inline(always)]
            fn portable_powi(self, exponent: i32) -> Self {
                let mut power = 1.0;
                let mut square = self;
                let mut bits = exponent.unsigned_abs();
                while bits != 0 {
                    if bits & 1 != 0 {
                        power *= square;
                    }
                    square *= square;
                    bits >>= 1;
                }
                if exponent < 0 { power.recip() } else { power }
            }
        }
    };
}

portable! {
    portable_sin() = sinf, sin;
    portable_cos() = cosf, cos;
    portable_tan() = tanf, tan;
    portable_asin() = asinf, asin;
    portable_acos() = acosf, acos;
    portable_atan() = atanf, atan;
    portable_atan2(x) = atan2f, atan2;
    portable_exp() = expf, exp;
    portable_exp2() = exp2f, exp2;
    portable_ln() = logf, log;
    portable_log2() = log2f, log2;
    portable_log10() = log10f, log10;
    portable_powf(exponent) = powf, pow;
    portable_hypot(other) = hypotf, hypot;
    portable_cbrt() = cbrtf, cbrt;
}

/// The methods of `Vec3A` that glam rounds otherwise on NEON, or where it may fuse a multiply-add.
pub(crate) trait PortableVector {
    fn portable_cross(self, other: Self) -> Self;
    fn portable_normalize(self) -> Self;
}

impl PortableVector for Vec3A {
    #[inline(always)]
    fn portable_cross(self, other: Self) -> Self {
        (self.zxy() * other - self * other.zxy()).zxy()
    }

    #[inline(always)]
    fn portable_normalize(self) -> Self {
        self / self.length()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_agree_with_the_system_but_for_rounding() {
        let (x, y) = (0.3_f64, 1.7_f64);
        let pairs = [
            (x.portable_sin(), x.sin()),
            (x.portable_cos(), x.cos()),
            (x.portable_sin_cos().0, x.sin()),
            (x.portable_sin_cos().1, x.cos()),
            (x.portable_tan(), x.tan()),
            (x.portable_asin(), x.asin()),
            (x.portable_acos(), x.acos()),
            (x.portable_atan(), x.atan()),
            (x.portable_atan2(y), x.atan2(y)),
            (x.portable_exp(), x.exp()),
            (x.portable_exp2(), x.exp2()),
            (x.portable_ln(), x.ln()),
            (x.portable_log2(), x.log2()),
            (x.portable_log10(), x.log10()),
            (x.portable_powf(y), x.powf(y)),
            (x.portable_hypot(y), x.hypot(y)),
            (x.portable_cbrt(), x.cbrt()),
        ];
        for (ours, theirs) in pairs {
            assert!((ours / theirs - 1.0).abs() < 1e-15, "{ours} and {theirs}");
        }
    }

    #[test]
    fn vectors_round_as_scalars_do() {
        let (a, b) = (glam::Vec3::new(0.1, -0.7, 1.3), glam::Vec3::new(2.9, 0.3, 0.11));
        assert_eq!(Vec3A::from(a).portable_cross(b.into()), a.cross(b).into());
        assert_eq!(Vec3A::new(3.0, 0.0, -4.0).portable_normalize(), Vec3A::new(0.6, 0.0, -0.8));
    }

    #[test]
    fn whole_powers_are_exact_where_they_can_be() {
        assert_eq!([0, 1, 2, 5].map(|exponent| (-3.0_f64).portable_powi(exponent)), [1.0, -3.0, 9.0, -243.0]);
        assert_eq!(2.0_f32.portable_powi(-20), 1.0 / 1_048_576.0);
        assert_eq!(2.0_f32.portable_powi(i32::MIN), 0.0);
    }
}
