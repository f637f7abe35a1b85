//! The index of meanings. This is a stored format.
//!
//! A passage has a vector for each of its pieces, and their mean stands for the whole. A search first
//! reads one bit for each dimension of every whole, and then all vectors of the likeliest. The bits are the signs of a vector's distance from the mean of its
//! batch, since some models' vectors all point much the same way.

use crate::server::store::{Embedded, IndexRow, PassageKey};

/// How much a passage counts as a whole, beside its two nearest pieces.
const WHOLE_SHARE: f32 = 0.2;
/// Where many passages have long vectors, the first 384 signs choose those whose others are read.
const SIFTING_BYTES: usize = 48;
const SIFTED: usize = 10_000;
/// The usual similarity of any two vectors, above which they count as pointing the same way.
const SAME_WAY: f32 = 0.6;

pub fn unit(vector: &[f32]) -> Vec<f32> {
    let length = vector.iter().map(|x| x * x).sum::<f32>().sqrt().max(f32::MIN_POSITIVE);
    vector.iter().map(|x| x / length).collect()
}

/// A scale (4 bytes), and then a byte for each dimension.
fn packed(vector: &[f32]) -> Vec<u8> {
    let scale = vector.iter().fold(f32::MIN_POSITIVE, |most, x| most.max(x.abs())) / 127.0;
    scale
        .to_le_bytes()
        .into_iter()
        .chain(vector.iter().map(|x| (x / scale).round() as i8 as u8))
        .collect()
}

/// In eight lanes, since one sum must wait for each addition before the next.
fn sum_of(count: usize, term: impl Fn(usize) -> f32) -> f32 {
    let (mut lanes, whole) = ([0.0; 8], count / 8 * 8);
    for start in (0..whole).step_by(8) {
        lanes.iter_mut().zip(start..).for_each(|(lane, at)| *lane += term(at));
    }
    lanes.into_iter().chain((whole..count).map(term)).sum()
}

fn product(question: &[f32], packed: &[u8]) -> f32 {
    packed.split_first_chunk().map_or(0.0, |(scale, bytes)| {
        let sum =
            sum_of(question.len().min(bytes.len()), |at| question[at] * f32::from(bytes[at] as i8));
        f32::from_le_bytes(*scale) * sum
    })
}

/// What follows the count of dimensions (4 bytes), if the question has as many.
fn fitting<'a>(question: &[f32], data: &'a [u8]) -> Option<&'a [u8]> {
    data.strip_prefix(&(question.len() as u32).to_le_bytes())
}

/// `None` for vectors of another length.
pub fn similarity(question: &[f32], passage: &[u8]) -> Option<f32> {
    let vectors = fitting(question, passage)?.chunks_exact(4 + question.len());
    let mut products = vectors.map(|vector| product(question, vector));
    let (whole, mut pieces) = (products.next()?, Vec::from_iter(products));
    pieces.sort_by(|a, b| b.total_cmp(a));
    let nearest = match pieces[..] {
        [first, second, ..] => (first + second) / 2.0,
        _ => whole,
    };
    Some(WHOLE_SHARE * whole + (1.0 - WHOLE_SHARE) * nearest)
}

/// For `similarity`, of a text that is in no index.
pub fn lone_vector(vector: &[f32]) -> Vec<u8> {
    head(&unit(vector))
}

fn head(vector: &[f32]) -> Vec<u8> {
    [(vector.len() as u32).to_le_bytes().into(), packed(vector)].concat()
}

fn mean(vectors: &[Vec<f32>]) -> Vec<f32> {
    let dimensions = vectors.first().map_or(0, Vec::len);
    let at = |at| vectors.iter().filter_map(|one| one.get(at)).sum::<f32>() / vectors.len() as f32;
    (0..dimensions).map(at).collect()
}

/// `batch` has the vectors of each passage's pieces. Both kinds of row start with the count of
/// dimensions. A passage's goes on with its packed whole and pieces. The signs go on with the packed
/// mean, and for each passage a scale (4 bytes) and its bits.
pub fn index(batch: &[Vec<Vec<f32>>]) -> Embedded {
    let (mut wholes, mut vectors) = (Vec::new(), Vec::new());
    for pieces in batch {
        let pieces = Vec::from_iter(pieces.iter().map(|piece| unit(piece)));
        let whole = unit(&mean(&pieces));
        let mut row = head(&whole);
        // A lone piece is the whole.
        row.extend(pieces.iter().filter(|_| pieces.len() > 1).flat_map(|piece| packed(piece)));
        vectors.push(row);
        wholes.push(whole);
    }
    let mean = mean(&wholes);
    let mut signs = head(&mean);
    for vector in &wholes {
        let away = Vec::from_iter(vector.iter().zip(&mean).map(|(x, mean)| x - mean));
        let (squares, sizes) =
            away.iter().fold((0.0, f32::MIN_POSITIVE), |(a, b), x| (a + x * x, b + x.abs()));
        // With this scale, the signs give the vector's own similarity to itself.
        signs.extend((squares / sizes).to_le_bytes());
        signs.extend(
            away.chunks(8)
                .map(|eight| eight.iter().rfold(0, |byte, x| byte << 1 | u8::from(*x > 0.0))),
        );
    }
    Embedded { vectors, signs }
}

/// Where all vectors point much the same way, that part of a question only magnifies the signs' error.
fn telling(question: &[f32], rows: &[&IndexRow]) -> Vec<f32> {
    let unpacked = |(.., signs): &&IndexRow| {
        let (scale, bytes) =
            fitting(question, signs)?.get(..4 + question.len())?.split_first_chunk()?;
        Some(Vec::from_iter(
            bytes.iter().map(|byte| f32::from_le_bytes(*scale) * f32::from(*byte as i8)),
        ))
    };
    let common =
        mean(&Vec::from_iter(rows.iter().step_by(rows.len() / 64 + 1).filter_map(unpacked)));
    let dot = |other: &[f32]| common.iter().zip(other).map(|(a, b)| a * b).sum::<f32>();
    let (square, shared) = (dot(&common), dot(question));
    match square > SAME_WAY {
        true => {
            question.iter().zip(&common).map(|(x, common)| x - shared / square * common).collect()
        }
        false => question.to_vec(),
    }
}

/// A rough similarity for the passages whose vector is as long as the question's.
pub fn guesses<'a>(
    question: &[f32],
    rows: impl IntoIterator<Item = &'a IndexRow>,
) -> Vec<(f32, PassageKey)> {
    // What each value of each byte adds.
    let sums = |eight: &[f32]| -> [f32; 256] {
        std::array::from_fn(|byte| {
            (0..).zip(eight).map(|(bit, x)| if byte >> bit & 1 == 1 { *x } else { -x }).sum()
        })
    };
    let rows = Vec::from_iter(rows);
    let tables = Vec::from_iter(telling(question, &rows).chunks(8).map(sums));
    let sum = |bits: &[u8]| sum_of(bits.len(), |at| tables[at][usize::from(bits[at])]);
    let mut all = Vec::new();
    for (file, first, signs) in rows {
        let Some((mean, passages)) =
            fitting(question, signs).and_then(|rest| rest.split_at_checked(4 + question.len()))
        else {
            continue;
        };
        let base = product(question, mean);
        for (ordinal, passage) in (*first..).zip(passages.chunks_exact(4 + tables.len())) {
            let Some((scale, bits)) = passage.split_first_chunk() else { continue };
            all.push((base, f32::from_le_bytes(*scale), bits, (*file, ordinal)));
        }
    }
    if tables.len() > 2 * SIFTING_BYTES && all.len() > SIFTED {
        let whole = tables.len() as f32 / SIFTING_BYTES as f32;
        let mut rough = Vec::from_iter(all.iter().zip(0..).map(|((base, scale, bits, _), at)| {
            (base + scale * whole * sum(&bits[..SIFTING_BYTES]), at)
        }));
        rough.select_nth_unstable_by(SIFTED, |a: &(f32, usize), b| b.0.total_cmp(&a.0));
        all = rough[..SIFTED].iter().map(|(_, at)| all[*at]).collect();
    }
    all.into_iter().map(|(base, scale, bits, key)| (base + scale * sum(bits), key)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_signs_find_the_nearest_even_among_vectors_that_all_point_one_way() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut near = |centre: &[f32], noise: f32| {
            Vec::from_iter(centre.iter().map(|x| x + noise * (random.f32() - 0.5)))
        };
        let centre = near(&[0.0; 100], 5.0);
        let all = Vec::from_iter((0..640).map(|_| near(&centre, 1.0)));
        let batches = Vec::from_iter(
            all.chunks(32)
                .map(|batch| index(&Vec::from_iter(batch.iter().map(|one| vec![one.clone()])))),
        );
        let rows = Vec::from_iter(
            (0..).zip(&batches).map(|(at, batch)| (1, at * 32, batch.signs.clone())),
        );
        for target in (0..640).step_by(41) {
            let question = unit(&near(&all[target], 1.0));
            let guesses = guesses(&question, &rows);
            let better = guesses.iter().filter(|(guess, _)| *guess > guesses[target].0).count();
            assert!(better < 64, "{target}: {better}");
            let exact: f32 = question.iter().zip(unit(&all[target])).map(|(a, b)| a * b).sum();
            assert!(
                (similarity(&question, &batches[target / 32].vectors[target % 32]).unwrap()
                    - exact)
                    .abs()
                    < 0.005
            );
        }
        assert!(guesses(&[1.0; 96], &rows).is_empty());
    }

    #[test]
    fn a_passage_is_as_near_as_its_two_nearest_pieces_and_a_little_as_its_whole() {
        let pieces = [[0.0, 2.0], [3.0, 0.0], [0.0, 1.0], [1.0, 0.0]].map(Vec::from);
        let row = &index(&[pieces.into()]).vectors[0];
        assert!(
            (similarity(&[1.0, 0.0], row).unwrap() - (0.8 + 0.2 * 0.5_f32.sqrt())).abs() < 1e-4
        );
        assert_eq!(similarity(&[1.0], row), None);
    }

    #[test]
    fn sifting_many_long_vectors_keeps_the_near_one() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut noise = || unit(&Vec::from_iter((0..1_024).map(|_| random.f32() - 0.5)));
        let (near, far) = (
            Vec::from_iter((0..32).map(|_| vec![noise()])),
            Vec::from_iter((0..32).map(|_| vec![noise()])),
        );
        let question =
            unit(&Vec::from_iter(near[5][0].iter().zip(noise()).map(|(x, other)| x + 3.0 * other)));
        let far = index(&far).signs;
        let mut rows = Vec::from_iter((1..700).map(|file| (file, 0, far.clone())));
        rows.push((0, 0, index(&near).signs));
        let guesses = guesses(&question, &rows);
        let best = guesses.iter().max_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!((guesses.len(), best.unwrap().1), (SIFTED, (0, 5)));
    }
}
