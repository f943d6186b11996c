//! L and K between near triangles, in each region that both border on.

use num_complex::Complex64;
use pulp::Arch;

use super::Wave;
use crate::bem::basis::Basis;
use crate::bem::curl::Curl;
use crate::bem::moments::Moments;
use crate::bem::near::{NearPairs, Neighbour, for_pairs};
use crate::bem::remainder::Remainder;
use crate::bem::strands::Strands;
use crate::diagnostic::Result;
use crate::progress::Progress;

/// Those of the real and the imaginary part of e^{−jkR}/R + jk.
#[derive(Clone, Copy, Default)]
struct Means {
    moments: [[f32; 8]; 2],
    curls: [[[f32; 3]; 2]; 2],
}

pub struct NearTerms<'a> {
    pub pairs: &'a NearPairs,
    /// For each pair, in the regions at the front and the back of its test triangle.
    means: Vec<[Means; 2]>,
}

impl<'a> NearTerms<'a> {
    /// The memory that each pair takes beyond the EFIE's.
    pub const PAIR_BYTES: u64 = 208;

    pub fn new(
        basis: &Basis,
        strands: &Strands,
        pairs: &'a NearPairs,
        waves: &[Wave],
        arch: Arch,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let remainders: Vec<Remainder> =
            waves.iter().map(|wave| Remainder::new(wave.k, wave.resolution)).collect();
        let means = for_pairs(pairs.pairs.len(), progress, |(), pair| {
            let [small, large] = pairs.pairs[pair].map(|triangle| triangle as usize);
            let [inverse, linear] = pairs.statics[pair].map(Moments::from_single);
            let [inverse_curl, linear_curl] =
                pairs.curls.get(pair).copied().unwrap_or_default().map(Curl::from_single);
            let mut means = [Means::default(); 2];
            for (side, region) in strands
                .facing(small)
                .sides()
                .filter(|&(_, region)| strands.facing(large).regions.contains(&Some(region)))
            {
                let (moments, curls) = remainders[region as usize].with_curls(
                    arch,
                    &basis.triangles[small],
                    &basis.triangles[large],
                );
                let factor = -waves[region as usize].k.powi(2) / 2.0;
                means[side] = Means {
                    moments: [inverse + linear * factor.re + moments[0], linear * factor.im + moments[1]]
                        .map(Moments::to_single),
                    curls: [
                        inverse_curl + linear_curl * factor.re + curls[0],
                        linear_curl * factor.im + curls[1],
                    ]
                    .map(Curl::to_single),
                };
            }
            means
        })?;
        Ok(Self { pairs, means })
    }

    /// L and K by the corner of a triangle and that of its neighbour, before the factors ± length.
    pub fn contributions(
        &self,
        basis: &Basis,
        strands: &Strands,
        neighbour: Neighbour,
        region: u32,
        k: Complex64,
    ) -> [[[Complex64; 2]; 3]; 3] {
        let pair = self.pairs.pairs[neighbour.pair as usize];
        let [small, large] = pair.map(|triangle| &basis.triangles[triangle as usize]);
        let means = &self.means[neighbour.pair as usize][strands.side(pair[0] as usize, region)];
        let mut moments = means.moments.map(Moments::from_single);
        moments[0].plain += k.im;
        moments[1].plain -= k.re;
        let curls = means.curls.map(Curl::from_single);
        let is_flat =
            self.pairs.curls.get(neighbour.pair as usize).is_none_or(|curls| curls[0] == [[0.0; 3]; 2]);
        let charge = Complex64::new(moments[0].plain, moments[1].plain);
        let (a, b) = (small.offsets(), large.offsets());
        let entry = |i: usize, j: usize| {
            let current = Complex64::new(moments[0].about(a[i], b[j]).xy, moments[1].about(a[i], b[j]).xy);
            let e = small.centroid - large.corners[j];
            let curl = if is_flat {
                Complex64::ZERO
            } else {
                Complex64::new(curls[0].between(a[i], e), curls[1].between(a[i], e))
            };
            [k * k / 4.0 * current - charge, curl / 4.0]
        };
        // Both operators are symmetric.
        let is_test = pair[1] == neighbour.triangle;
        std::array::from_fn(|own| {
            std::array::from_fn(|other| if is_test { entry(own, other) } else { entry(other, own) })
        })
    }
}
