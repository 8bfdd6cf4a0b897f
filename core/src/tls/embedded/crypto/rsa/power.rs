//! Raises a public number to a public power, with crypto-bigint's products and reductions.
//!
//! The rsa crate needs an allocator. crypto-bigint's `MontyForm` carries its parameters in every
//! value, which at 4,096 bits takes 18 KB of stack, so its parts are called here on bare numbers.
//! Nothing is secret, so nothing needs constant time.

use crypto_bigint::modular::montgomery_reduction;
use crypto_bigint::{Limb, Odd, U2048, U4096, Uint, Word};

/// Writes `base ^ exponent % modulus` to `output`. All three slices are big-endian and of one
/// length, up to 512 bytes. The modulus must be odd and above the base, and the exponent not zero.
pub(super) fn power(base: &[u8], exponent: u64, modulus: &[u8], output: &mut [u8]) -> Option<()> {
    // Most keys are short, and take a quarter of the time at their own size. The spare limb avoids
    // Karatsuba's method, which crypto-bigint has for powers of two and which takes far more stack.
    if modulus.len() <= U2048::BYTES {
        sized::<{ U2048::LIMBS + 1 }>(base, exponent, modulus, output)
    } else {
        sized::<{ U4096::LIMBS + 1 }>(base, exponent, modulus, output)
    }
}

// The steps are not inlined, so that their temporaries are never on the stack together.
#[inline(never)]
fn sized<const N: usize>(
    base: &[u8],
    exponent: u64,
    modulus: &[u8],
    output: &mut [u8],
) -> Option<()> {
    let modulus = Modulus::<N>::new(modulus)?;
    modulus.raise(&modulus.enter(base), exponent, output)
}

struct Modulus<const N: usize> {
    value: Odd<Uint<N>>,
    /// Minus the inverse of the lowest limb.
    negated_inverse: Limb,
}

impl<const N: usize> Modulus<N> {
    #[inline(never)]
    fn new(digits: &[u8]) -> Option<Self> {
        let value = Odd::new(number(digits)).into_option()?;
        let inverse = Option::<Uint<1>>::from(value.resize::<1>().inv_mod2k_vartime(Limb::BITS))?;
        let [inverse] = inverse.to_limbs();
        Some(Self {
            value,
            negated_inverse: inverse.wrapping_neg(),
        })
    }

    /// Gives a number's Montgomery form.
    #[inline(never)]
    fn enter(&self, digits: &[u8]) -> Uint<N> {
        Uint::rem_wide_vartime((Uint::ZERO, number(digits)), self.value.as_nz_ref())
    }

    #[inline(never)]
    fn raise(&self, base: &Uint<N>, exponent: u64, output: &mut [u8]) -> Option<()> {
        let mut power = *base;
        for bit in (0..exponent.checked_ilog2()?).rev() {
            self.multiply(&mut power, None);
            if exponent >> bit & 1 == 1 {
                self.multiply(&mut power, Some(base));
            }
        }
        // A product with a plain one leaves Montgomery form.
        self.multiply(&mut power, Some(&Uint::ONE));
        let bytes = power.as_words().iter().flat_map(|word| word.to_le_bytes());
        output
            .iter_mut()
            .rev()
            .zip(bytes)
            .for_each(|(to, from)| *to = from);
        Some(())
    }

    /// Multiplies by `factor`, or else squares.
    #[inline(never)]
    fn multiply(&self, power: &mut Uint<N>, factor: Option<&Uint<N>>) {
        let product = power.split_mul(factor.unwrap_or(power));
        *power = montgomery_reduction(&product, &self.value, self.negated_inverse);
    }
}

fn number<const N: usize>(digits: &[u8]) -> Uint<N> {
    let mut number = Uint::ZERO;
    for (word, chunk) in number
        .as_words_mut()
        .iter_mut()
        .zip(digits.rchunks(Limb::BYTES))
    {
        *word = chunk
            .iter()
            .fold(0, |high, &low| high << 8 | Word::from(low));
    }
    number
}
