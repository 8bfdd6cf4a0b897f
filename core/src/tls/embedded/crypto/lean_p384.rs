//! P-384 once more, declared so that checking a signature takes less stack.
//!
//! The p384 crate takes over 8 KB, as it builds two tables of eight points and moves them about. A
//! curve's type is the only place to choose smaller ones, and it needs a scalar type of its own.
//! The field, the parameters and all the arithmetic stay RustCrypto's.

// primefield's macros make public types, and call a method that crypto-bigint has renamed.
#![allow(unreachable_pub, deprecated)]

use p384::{FieldBytes, NistP384, U384};
use primeorder::elliptic_curve::bigint::{ArrayEncoding, Odd};
use primeorder::elliptic_curve::ff::PrimeField;
use primeorder::elliptic_curve::ops::Reduce;
use primeorder::elliptic_curve::scalar::{FromUintUnchecked, IsHigh};
use primeorder::elliptic_curve::subtle::{Choice, ConstantTimeEq, ConstantTimeGreater, CtOption};
use primeorder::elliptic_curve::{self, Curve, CurveArithmetic, PrimeCurve, consts};
use primeorder::wnaf::{self, WnafBase, WnafScalar};
use primeorder::{FieldArithmetic, MulBackend, PrimeCurveParams};

type Point = primeorder::ProjectivePoint<LeanP384>;
type Element = <NistP384 as FieldArithmetic>::FieldElement;
/// Makes tables of four points.
type Window = consts::U4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct LeanP384;

impl Curve for LeanP384 {
    type FieldBytesSize = consts::U48;
    type Uint = U384;
    const ORDER: Odd<U384> = NistP384::ORDER;
}

impl PrimeCurve for LeanP384 {}

impl ecdsa::EcdsaCurve for LeanP384 {
    const NORMALIZE_S: bool = false;
}

impl CurveArithmetic for LeanP384 {
    type AffinePoint = primeorder::AffinePoint<Self>;
    type ProjectivePoint = Point;
    type Scalar = Scalar;
}

impl FieldArithmetic for LeanP384 {
    type FieldElement = Element;
}

impl PrimeCurveParams for LeanP384 {
    type PointArithmetic = primeorder::point_arithmetic::EquationAIsMinusThree;
    type Backend = Self;
    const EQUATION_A: Element = NistP384::EQUATION_A;
    const EQUATION_B: Element = NistP384::EQUATION_B;
    const GENERATOR: (Element, Element) = NistP384::GENERATOR;
}

impl MulBackend<Self> for LeanP384 {
    // Not inlined, so that the tables are not on the stack while a number is inverted.
    #[inline(never)]
    fn mul_by_generator_and_mul_add_vartime(a: &Scalar, b: &Scalar, point: &Point) -> Point {
        let mut first = WnafBase::<Point, Window>::default();
        let mut second = WnafBase::default();
        first.init_from_base(&Point::GENERATOR);
        second.init_from_base(point);
        let terms = [
            (&first, &WnafScalar::new(a)),
            (&second, &WnafScalar::new(b)),
        ];
        WnafBase::multiscalar_mul(terms.into_iter())
    }
}

primefield::monty_field_params! {
    name: Order,
    modulus: <p384::Scalar as PrimeField>::MODULUS,
    uint: U384,
    byte_order: primefield::ByteOrder::BigEndian,
    multiplicative_generator: 2,
    doc: "The order of the group."
}
primefield::monty_field_element! {
    name: Scalar,
    params: Order,
    uint: U384,
    doc: "A number modulo the order of the group."
}
primefield::monty_field_arithmetic! { name: Scalar, params: Order, uint: U384 }
elliptic_curve::scalar_impls!(LeanP384, Scalar);
wnaf::impl_wnaf_size_for_scalar!(Scalar);

impl AsRef<Self> for Scalar {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl FromUintUnchecked for Scalar {
    type Uint = U384;

    fn from_uint_unchecked(number: U384) -> Self {
        Self::from_uint_unchecked(number)
    }
}

impl IsHigh for Scalar {
    fn is_high(&self) -> Choice {
        self.to_canonical().ct_gt(&self.neg().to_canonical())
    }
}

impl Reduce<U384> for Scalar {
    fn reduce(number: &U384) -> Self {
        Self::from_uint_unchecked(p384::Scalar::reduce(number).into())
    }
}

impl Reduce<FieldBytes> for Scalar {
    fn reduce(bytes: &FieldBytes) -> Self {
        Self::reduce(&U384::from_be_byte_array(*bytes))
    }
}
