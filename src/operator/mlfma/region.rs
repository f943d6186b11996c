//! One region's part of the far interactions, for electric and magnetic currents together.
//!
//! In a region of relative constants ε and μ, index n and impedance η, the matrix has L/ε between electric unknowns, −L/μ between
//! magnetic ones, and −jk₀·K between the two kinds. For a plane wave along k̂, L is k² times the transverse part and K is −jk·k̂ ×.
//! So with F the pattern of a current, all four are made of the one pattern
//!
//! P = F(J) − k̂ × F(M)/η,
//!
//! which an electric unknown tests as P/ε, and a magnetic one as −k̂ × P/n. The two kinds of current therefore share every translation.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::far::{BoxPoints, Far, TakeFields};
use super::leaf::Discretisation;
use super::tree_plan::RegionPlan;
use crate::bem::space::functions::CurrentKind;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::linalg::block_sparse::Excerpt;
use crate::simd::{ComplexRow, Real};

/// The far interactions through one region, as one process holds them.
pub struct RegionFar<'a> {
    far: Far<'a>,
    /// The entries of a vector that belong to the region's unknowns in this process's boxes.
    radiating: Excerpt<'a>,
    /// The kind of current of each of those unknowns.
    kinds: Vec<CurrentKind>,
    /// The factor on a source of each kind: 1 and −1/η.
    radiated: [Complex64; 2],
    /// The factor on a tested field of each kind: 1/ε and −1/n.
    pub received: [Complex64; 2],
}

impl<'a> RegionFar<'a> {
    /// Builds them for up to `width` vectors at once. Every process must call it.
    pub fn new(
        discretisation: Discretisation<'_>,
        split: Split<'a>,
        plan: &RegionPlan,
        width: usize,
    ) -> Result<Self> {
        let (far, unknowns) = Far::new(discretisation, split.comm, plan, width)?;
        let constants = plan.medium.constants;
        Ok(Self {
            far,
            kinds: unknowns.iter().map(|&unknown| discretisation.basis.kind(unknown)).collect(),
            radiating: Excerpt::new(split, unknowns),
            radiated: [Complex64::ONE, -constants.impedance().inv()],
            received: [constants.eps.inv(), -constants.index().inv()],
        })
    }

    /// Adds the product with x, or that of the transpose, to y. `meanwhile` runs while other processes' entries of x are in transit.
    pub fn add_product(
        &self,
        x: &[&[Complex64]],
        y: &mut [&mut [Complex64]],
        transposed: bool,
        meanwhile: &mut dyn FnMut(),
    ) {
        let mut sources = self.radiating.read(x, meanwhile);
        self.scale(&mut sources, x.len(), self.radiated);
        let mut fields = self.far.multiply(&sources, x.len(), transposed);
        self.scale(&mut fields, x.len(), self.received);
        self.radiating.add_to(&fields, y);
    }

    /// [Confines](Far::confine) the incoming waves to some boxes.
    pub fn confine(&mut self, plan: &RegionPlan, is_wanted: impl Fn(usize, usize) -> bool) {
        self.far.confine(&plan.tree, is_wanted);
    }

    /// [Samples](Far::sample) the pattern P of the vectors in some `lanes` of the unknowns' `rows`. It is for a single process.
    pub fn sample<T: Real>(
        &self,
        (rows, lanes): (&[ComplexRow<T>], Range<usize>),
        points: BoxPoints<'_, '_>,
        take: TakeFields<'_>,
    ) {
        let mut sources = Vec::with_capacity(self.kinds.len() * lanes.len());
        for &unknown in self.radiating.local_indices() {
            let [re, im] = &rows[unknown as usize];
            sources.extend(lanes.clone().map(|lane| [re[lane], im[lane]].map(|part| part.into() as f32)));
        }
        self.scale(&mut sources, lanes.len(), self.radiated);
        self.far.sample(&sources, lanes.len(), points, take);
    }

    /// Multiplies the `width` values of each unknown by the factor of its kind.
    fn scale(&self, values: &mut [[f32; 2]], width: usize, factors: [Complex64; 2]) {
        let factors = factors.map(|factor| Complex32::new(factor.re as f32, factor.im as f32));
        for (values, &kind) in values.chunks_exact_mut(width).zip(&self.kinds) {
            let factor = factors[kind as usize];
            if factor != Complex32::ONE {
                for value in values {
                    let product = factor * Complex32::new(value[0], value[1]);
                    *value = [product.re, product.im];
                }
            }
        }
    }
}
