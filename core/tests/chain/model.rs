//! Random sequences of operations on chains and a queue, checked against `Vec<u8>`.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use fastrand::Rng;
use netloom::chain::{Chain, ChainView, Error, LocalPool, Pool, Queue, Source};

const PLACES: usize = 6;
const OPERATIONS: u8 = 27;
const TEXT: &[u8] = b"abaabbabcabacbbaaabcabcaabcbcabb";

type Modelled<'p> = (Chain<'p, PLACES>, Vec<u8>);

struct World<'p> {
    pool: Source<'p>,
    random: Rng,
    chains: [Modelled<'p>; 3],
    queue: Queue<'p, PLACES>,
    queued: Vec<u8>,
}

impl World<'_> {
    /// Applies `operation` to the first chain. The models change only if it succeeds.
    fn apply(&mut self, operation: u8) -> Result<(), Error> {
        let Self {
            random,
            queue,
            queued,
            ..
        } = self;
        let pool = self.pool;
        let [(chain, model), (other, other_model), _] = &mut self.chains;
        let at = random.usize(..model.len() + 3);
        let count = random.usize(..30);
        let bytes: Vec<u8> = (0..count).map(|_| random.u8(b'a'..=b'c')).collect();
        let few = &bytes[..count / 6];
        let text = &TEXT[random.usize(..=count)..count];
        match operation {
            0 => chain.append(text).map(|()| model.extend(text))?,
            1 => chain.prepend(text).map(|()| splice(model, 0, text))?,
            2 => chain.insert(at, text).map(|()| splice(model, at, text))?,
            3..=5 => {
                let offered = other.clone();
                let (result, at) = match operation {
                    3 => (chain.append(offered), model.len()),
                    4 => (chain.prepend(offered), 0),
                    _ => (chain.insert(at, offered), at),
                };
                result.inspect_err(|rejected| assert_eq!(rejected.value, *other))?;
                splice(model, at, other_model);
            }
            6 => (*other, *other_model) = (chain.split_to(at)?, model.drain(..at).collect()),
            7 => (*other, *other_model) = (chain.split_off(at)?, model.split_off(at)),
            8 => chain.truncate(at).map(|()| model.truncate(at))?,
            9 => chain.shift(at).map(|()| drop(model.drain(..at)))?,
            10 => (*other, *other_model) = (chain.slice(count..at)?, model[count..at].to_vec()),
            11 => chain
                .extend_from_slice(pool, &bytes)
                .map(|()| model.extend(&bytes))?,
            12 => chain
                .prepend_from_slice(pool, &bytes)
                .map(|()| splice(model, 0, &bytes))?,
            13 => {
                chain.grow_front(few.len())?.copy_from_slice(few);
                splice(model, 0, few);
            }
            14 => {
                chain.grow_back(few.len())?.copy_from_slice(few);
                model.extend(few);
            }
            15 => {
                (*other, *other_model) = (chain.deep_copy(pool)?, model.clone());
                assert!(other.as_segments().iter().all(|part| part.is_writable()));
            }
            16 => assert_eq!(chain.make_contiguous(pool, at)?, &model[..at]),
            17 => {
                assert_eq!(chain.flatten(pool)?, model);
                assert_eq!(chain.as_contiguous(), Some(&model[..]));
            }
            18 => {
                chain.overwrite(at, few)?;
                model[at..at + few.len()].copy_from_slice(few);
            }
            19 => {
                chain.unshare(pool)?;
                model.reverse();
                chain.overwrite(0, model).unwrap();
            }
            20 => {
                let headroom = random.usize(..pool.block_size());
                write!(chain.writer(pool).with_headroom(headroom), "{at}{count:>9}")?;
                assert!(!model.is_empty() || chain.headroom() == headroom);
                model.extend(format!("{at}{count:>9}").bytes());
            }
            21 => queue.push(chain.clone()).map(|()| queued.extend(&*model))?,
            22 => queue
                .extend_from_slice(pool, &bytes)
                .map(|()| queued.extend(&bytes))?,
            23 => {
                let short = queue.peek::<2>(count);
                let in_two = queue.segments().take(2).map(<[u8]>::len).sum();
                assert_eq!(short, queued[..count.min(in_two)]);
                assert_eq!(queue.clone().pop::<2>(count), short);
                *chain = queue.pop(count);
                *model = queued.drain(..count.min(queued.len())).collect();
            }
            24 => queue.discard(count).map(|()| drop(queued.drain(..count)))?,
            25 => {
                let taken = queued.drain(..count.min(queued.len()));
                assert!(queue.drain_bytes().take(count).eq(taken));
            }
            _ => (*chain, *model) = (queue.drain(), std::mem::take(queued)),
        }
        Ok(())
    }

    fn check(&mut self) {
        for (chain, model) in &self.chains {
            assert_eq!(chain.len(), model.len());
            assert!(chain.iter().eq(model.iter().copied()));
            assert!(chain.segments().all(|part| !part.is_empty()));
        }
        assert_eq!(self.queue.len(), self.queued.len());
        assert!(self.queue.segments().flatten().eq(&self.queued));
        assert!(self.queue.segments().all(|part| !part.is_empty()));
        let [(chain, model), (other, other_model), _] = &self.chains;
        assert_eq!(chain == other, model == other_model);
        check_reading(chain, model, &mut self.random);
    }

    /// Where every segment lies, which a refused operation must not change.
    fn layout(&self) -> (Vec<*const [u8]>, usize) {
        let chains = self.chains.iter().flat_map(|(chain, _)| chain.segments());
        let segments = chains.chain(self.queue.segments()).map(std::ptr::from_ref);
        (segments.collect(), self.pool.stats().in_use)
    }
}

fn splice(model: &mut Vec<u8>, at: usize, bytes: &[u8]) {
    model.splice(at..at, bytes.iter().copied());
}

/// Tells apart inputs that are merely cut differently.
#[derive(Debug, Default, PartialEq)]
struct Calls(Vec<Vec<u8>>);

impl Hasher for Calls {
    fn write(&mut self, bytes: &[u8]) {
        self.0.push(bytes.to_vec());
    }

    fn finish(&self) -> u64 {
        unreachable!()
    }
}

pub(crate) fn plain_checksum(bytes: &[u8]) -> u16 {
    !bytes.chunks(2).fold(0, |sum: u16, pair| {
        let word = u16::from_be_bytes([pair[0], *pair.get(1).unwrap_or(&0)]);
        let (sum, carry) = sum.overflowing_add(word);
        sum + u16::from(carry)
    })
}

fn check_reading(chain: &ChainView, model: &[u8], random: &mut Rng) {
    let flat = Chain::<1>::from(model);
    assert_eq!(chain, model);
    assert_eq!(*chain, *flat);
    assert_eq!(*flat, *chain);
    let (mut ours, mut theirs) = (Calls::default(), Calls::default());
    chain.hash(&mut ours);
    flat.hash(&mut theirs);
    assert_eq!(ours, theirs);
    assert_eq!(chain.checksum(), plain_checksum(model));
    assert_eq!(chain.copy_to(&mut vec![0; model.len() + 1]).unwrap(), model);

    let at = random.usize(..=model.len());
    let (mut cursor, rest) = (chain.cursor(), &model[at..]);
    cursor.skip(at).unwrap();
    assert_eq!(chain.get(at), rest.first().copied());
    let pattern = &TEXT[random.usize(..20)..][..random.usize(..6)];
    let found = (0..=rest.len()).find(|&start| rest[start..].starts_with(pattern));
    assert_eq!(cursor.find(pattern), found);
    assert_eq!(
        cursor.find_byte(b'c'),
        rest.iter().position(|&byte| byte == b'c')
    );
    let word = rest.first_chunk().copied();
    assert_eq!({ cursor }.read_i32_le().ok(), word.map(i32::from_le_bytes));
    assert_eq!(cursor.read_u32_be().ok(), word.map(u32::from_be_bytes));
    assert_eq!(cursor.position(), at + word.map_or(0, |word| word.len()));
    assert_eq!(cursor.peek(), model.get(cursor.position()).copied());
}

/// Takes each step, which is an operation and the seed of its arguments, and returns how they went.
///
/// The fuzz target `chain` calls this too.
pub(crate) fn play(
    pool: Source<'_>,
    steps: impl Iterator<Item = (u8, u64)>,
) -> Vec<Result<u8, Error>> {
    let mut world = World {
        pool,
        random: Rng::with_seed(0),
        chains: Default::default(),
        queue: Queue::new(),
        queued: Vec::new(),
    };
    let outcomes = steps.map(|(operation, seed)| {
        world.random.seed(seed);
        world.random.shuffle(&mut world.chains);
        let (operation, before) = (operation % OPERATIONS, world.layout());
        let outcome = world.apply(operation).map(|()| operation);
        world.check();
        assert!(
            outcome.is_ok() || world.layout() == before,
            "operation {operation}"
        );
        // Each refusal must have been needed.
        match outcome {
            Err(Error::OutOfRange { position, end }) => assert!(position > end),
            Err(Error::NoRoom { needed, room }) => assert!(needed > room),
            _ => {}
        }
        outcome
    });
    let outcomes = outcomes.collect();
    drop(world);
    assert_eq!(pool.stats().in_use, 0);
    outcomes
}

pub(crate) fn run(pool: Source<'_>) {
    let (mut succeeded, mut refusals) = (BTreeSet::new(), BTreeSet::new());
    let mut random = Rng::with_seed(0);
    for _ in 0..60 {
        let steps = (0..300).map(|_| (random.u8(..OPERATIONS), random.u64(..)));
        for outcome in play(pool, steps) {
            match outcome {
                Ok(operation) => succeeded.insert(operation),
                Err(error) => refusals.insert(format!("{error:?}")[..4].to_owned()),
            };
        }
    }
    assert_eq!(succeeded.len(), usize::from(OPERATIONS));
    assert!(refusals.iter().eq(["Exha", "Full", "NoRo", "OutO", "Read"]));
}

#[test]
fn chains_match_the_model_on_a_local_pool() {
    run(LocalPool::<16, 8>::new().source());
}

#[test]
fn chains_match_the_model_on_a_shared_pool() {
    run(Pool::<5, 12>::new().source().into());
}
