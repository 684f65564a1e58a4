//! The operators of SBML's MathML and their values.
//!
//! Comparisons and logic give 0 or 1, and any value but 0 counts as true.

macro_rules! operators {
    ($(#[$meta:meta])* $name:ident { $($variant:ident $mathml:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum $name {
            $(#[doc = concat!("MathML's `", $mathml, "`.")] $variant,)*
        }

        impl $name {
            /// Every operator of this arity.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name of the MathML element.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $mathml,)*
                }
            }

            /// The operator with this MathML name.
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($mathml => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

operators! {
    /// A function of one argument. MathML spells `Sqrt` and `Log10` as `root` and `log` without a
    /// qualifier.
    Unary {
        Neg "minus", Not "not", Abs "abs", Floor "floor", Ceil "ceiling", Factorial "factorial",
        Sqrt "sqrt", Exp "exp", Ln "ln", Log10 "log10",
        Sin "sin", Cos "cos", Tan "tan", Sec "sec", Csc "csc", Cot "cot",
        Sinh "sinh", Cosh "cosh", Tanh "tanh", Sech "sech", Csch "csch", Coth "coth",
        Arcsin "arcsin", Arccos "arccos", Arctan "arctan",
        Arcsec "arcsec", Arccsc "arccsc", Arccot "arccot",
        Arcsinh "arcsinh", Arccosh "arccosh", Arctanh "arctanh",
        Arcsech "arcsech", Arccsch "arccsch", Arccoth "arccoth",
    }
}

operators! {
    /// A function of two arguments. `Root` takes the degree first and `Log` the base. `Rem` and
    /// `Quotient` round the quotient towards zero; `Quotient` gives that whole number.
    Binary {
        Div "divide", Pow "power", Root "root", Log "log",
        Min "min", Max "max", Rem "rem", Quotient "quotient",
        Eq "eq", Ne "neq", Lt "lt", Le "leq", Gt "gt", Ge "geq",
        And "and", Or "or", Xor "xor", Implies "implies",
    }
}

#[inline(always)]
fn truth(holds: bool) -> f64 {
    if holds { 1.0 } else { 0.0 }
}

impl Unary {
    /// The operator's value.
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Not => truth(x == 0.0),
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Factorial => factorial(x),
            Self::Sqrt => x.sqrt(),
            Self::Exp => libm::exp(x),
            Self::Ln => libm::log(x),
            Self::Log10 => libm::log10(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Sec => 1.0 / libm::cos(x),
            Self::Csc => 1.0 / libm::sin(x),
            Self::Cot => 1.0 / libm::tan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Sech => 1.0 / libm::cosh(x),
            Self::Csch => 1.0 / libm::sinh(x),
            Self::Coth => 1.0 / libm::tanh(x),
            Self::Arcsin => libm::asin(x),
            Self::Arccos => libm::acos(x),
            Self::Arctan => libm::atan(x),
            Self::Arcsec => libm::acos(1.0 / x),
            Self::Arccsc => libm::asin(1.0 / x),
            Self::Arccot => libm::atan(1.0 / x),
            Self::Arcsinh => libm::asinh(x),
            Self::Arccosh => libm::acosh(x),
            Self::Arctanh => libm::atanh(x),
            Self::Arcsech => libm::acosh(1.0 / x),
            Self::Arccsch => libm::asinh(1.0 / x),
            Self::Arccoth => libm::atanh(1.0 / x),
        }
    }
}

impl Binary {
    /// The operator's value.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Div => a / b,
            Self::Pow => libm::pow(a, b),
            Self::Root => root(a, b),
            Self::Log => log(a, b),
            // Unlike `f64::min`, these pass a NaN on, so that a broken law is noticed.
            Self::Min if (a <= b) | a.is_nan() => a,
            Self::Max if (a >= b) | a.is_nan() => a,
            Self::Min | Self::Max => b,
            Self::Rem => libm::fmod(a, b),
            Self::Quotient => (a / b).trunc(),
            Self::Eq => truth(a == b),
            Self::Ne => truth(a != b),
            Self::Lt => truth(a < b),
            Self::Le => truth(a <= b),
            Self::Gt => truth(a > b),
            Self::Ge => truth(a >= b),
            Self::And => truth((a != 0.0) & (b != 0.0)),
            Self::Or => truth((a != 0.0) | (b != 0.0)),
            Self::Xor => truth((a != 0.0) ^ (b != 0.0)),
            Self::Implies => truth((a == 0.0) | (b != 0.0)),
        }
    }

    /// Whether this is one of the six comparisons.
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge)
    }

    /// Whether this joins two truth values.
    pub fn is_logical(self) -> bool {
        matches!(self, Self::And | Self::Or | Self::Xor | Self::Implies)
    }
}

fn factorial(x: f64) -> f64 {
    if (0.0..=170.0).contains(&x) && x == x.floor() {
        (2..=x as u32).map(f64::from).product()
    } else {
        libm::tgamma(x + 1.0)
    }
}

/// The real root: an odd root of a negative number is negative.
fn root(degree: f64, x: f64) -> f64 {
    if degree == 2.0 {
        x.sqrt()
    } else if degree == 3.0 {
        libm::cbrt(x)
    } else if x < 0.0 && libm::fmod(degree, 2.0).abs() == 1.0 {
        -libm::pow(-x, 1.0 / degree)
    } else {
        libm::pow(x, 1.0 / degree)
    }
}

fn log(base: f64, x: f64) -> f64 {
    if base == 10.0 {
        libm::log10(x)
    } else if base == 2.0 {
        libm::log2(x)
    } else {
        libm::log(x) / libm::log(base)
    }
}
