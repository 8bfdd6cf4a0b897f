//! P-256 and P-384 once more, declared so that they take less stack and flash.
//!
//! To check a signature the stock curves build two tables of eight points and move them about, which
//! takes 6 and 8 KB of stack. A curve's type is the only place to choose smaller ones, and it needs a
//! scalar type of its own. The fields, the parameters and all the arithmetic stay RustCrypto's.

// primefield's macros make public types, and call a method that crypto-bigint has renamed.
#![allow(unreachable_pub, deprecated)]

use primeorder::elliptic_curve::bigint::{ArrayEncoding, Odd};
use primeorder::elliptic_curve::ff::PrimeField;
use primeorder::elliptic_curve::ops::Reduce;
use primeorder::elliptic_curve::scalar::{FromUintUnchecked, IsHigh};
use primeorder::elliptic_curve::subtle::{Choice, ConstantTimeEq, ConstantTimeGreater, CtOption};
use primeorder::elliptic_curve::{self, Curve, CurveArithmetic, PrimeCurve, consts};
use primeorder::wnaf::{self, WnafBase, WnafScalar};
use primeorder::{FieldArithmetic, MulBackend, PrimeCurveParams};

/// Makes tables of four points.
type Window = consts::U4;

/// `generator` generates the multiplicative group of the scalars.
macro_rules! lean {
    ($module:ident, $stock:ty, $uint:ty, generator: $generator:literal) => {
        mod $module {
            use super::*;

            type Uint = $uint;
            type FieldBytes = elliptic_curve::FieldBytes<$stock>;
            type StockScalar = <$stock as CurveArithmetic>::Scalar;
            type Point = primeorder::ProjectivePoint<Lean>;
            type Element = <$stock as FieldArithmetic>::FieldElement;

            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
            pub struct Lean;

            impl Curve for Lean {
                type FieldBytesSize = <$stock as Curve>::FieldBytesSize;
                type Uint = Uint;
                const ORDER: Odd<Uint> = <$stock>::ORDER;
            }

            impl PrimeCurve for Lean {}

            impl ecdsa::EcdsaCurve for Lean {
                const NORMALIZE_S: bool = false;
            }

            impl CurveArithmetic for Lean {
                type AffinePoint = primeorder::AffinePoint<Self>;
                type ProjectivePoint = Point;
                type Scalar = Scalar;
            }

            impl FieldArithmetic for Lean {
                type FieldElement = Element;
            }

            impl PrimeCurveParams for Lean {
                type PointArithmetic = primeorder::point_arithmetic::EquationAIsMinusThree;
                type Backend = Self;
                const EQUATION_A: Element = <$stock>::EQUATION_A;
                const EQUATION_B: Element = <$stock>::EQUATION_B;
                const GENERATOR: (Element, Element) = <$stock>::GENERATOR;
            }

            impl MulBackend<Self> for Lean {
                // Not inlined, so that the tables are not on the stack while a number is inverted.
                #[inline(never)]
                fn mul_by_generator_and_mul_add_vartime(
                    a: &Scalar,
                    b: &Scalar,
                    point: &Point,
                ) -> Point {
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
                modulus: <StockScalar as PrimeField>::MODULUS,
                uint: Uint,
                byte_order: primefield::ByteOrder::BigEndian,
                multiplicative_generator: $generator,
                doc: "The order of the group."
            }
            primefield::monty_field_element! {
                name: Scalar,
                params: Order,
                uint: Uint,
                doc: "A number modulo the order of the group."
            }
            primefield::monty_field_arithmetic! { name: Scalar, params: Order, uint: Uint }
            elliptic_curve::scalar_impls!(Lean, Scalar);
            wnaf::impl_wnaf_size_for_scalar!(Scalar);

            impl AsRef<Self> for Scalar {
                fn as_ref(&self) -> &Self {
                    self
                }
            }

            impl FromUintUnchecked for Scalar {
                type Uint = Uint;

                fn from_uint_unchecked(number: Uint) -> Self {
                    Self::from_uint_unchecked(number)
                }
            }

            impl IsHigh for Scalar {
                fn is_high(&self) -> Choice {
                    self.to_canonical().ct_gt(&self.neg().to_canonical())
                }
            }

            impl Reduce<Uint> for Scalar {
                fn reduce(number: &Uint) -> Self {
                    Self::from_uint_unchecked(StockScalar::reduce(number).into())
                }
            }

            impl Reduce<FieldBytes> for Scalar {
                fn reduce(bytes: &FieldBytes) -> Self {
                    Self::reduce(&Uint::from_be_byte_array(*bytes))
                }
            }
        }
    };
}

lean!(for_p256, p256::NistP256, p256::U256, generator: 7);
lean!(for_p384, p384::NistP384, p384::U384, generator: 2);

pub(super) type LeanP256 = for_p256::Lean;
pub(super) type LeanP384 = for_p384::Lean;
