//! The operator: the near and the far interactions together.

use num_complex::Complex64;
use rayon::prelude::*;

use super::far::Far;
use super::near::Near;
use super::outline::Outline;
use crate::bem::assembly::Assembler;
use crate::diagnostic::Result;
use crate::krylov::Operator;
use crate::progress::{Progress, Stage};

pub struct Mlfma {
    /// The functions in the octree's order.
    order: Vec<u32>,
    near: Near,
    far: Far,
    width: usize,
    symmetric: bool,
}

impl Mlfma {
    pub fn new(assembler: &Assembler<'_>, digits: u8, progress: &Progress<'_>) -> Result<Self> {
        let outline = Outline::new(assembler.basis, assembler.equation.k, digits);
        progress.stage(Stage::Assembling, outline.tree.levels[0].cells.len())?;
        let near = Near::new(assembler, &outline.tree, progress)?;
        let far = Far::new(assembler, &outline.tree, &outline.orders, outline.width())?;
        let width = outline.width();
        Ok(Self { order: outline.tree.order, near, far, width, symmetric: assembler.layout().symmetric })
    }
}

impl Operator<Complex64> for Mlfma {
    fn dim(&self) -> usize {
        self.order.len()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        for (x, y) in x.chunks(self.width).zip(y.chunks_mut(self.width)) {
            // In the octree's order, with each function's values for all vectors together.
            let mut packed = vec![[0f32; 2]; self.order.len() * x.len()];
            packed.par_chunks_mut(x.len()).zip(&self.order).with_min_len(4096).for_each(
                |(packed, &function)| {
                    packed.iter_mut().zip(x).for_each(|(packed, x)| {
                        *packed = [x[function as usize].re as f32, x[function as usize].im as f32]
                    });
                },
            );
            let mut parts = self.near.multiply(&packed, x.len());
            self.far.add_product(&packed, x.len(), &mut parts[0]);
            y.par_iter_mut().enumerate().for_each(|(vector, y)| {
                for (at, &function) in self.order.iter().enumerate() {
                    y[function as usize] = parts
                        .iter()
                        .map(|part| part[at * x.len() + vector])
                        .map(|[re, im]| Complex64::new(re.into(), im.into()))
                        .sum();
                }
            });
        }
    }

    /// The grids of directions are symmetric, so the EFIE stays symmetric to rounding.
    fn is_symmetric(&self) -> bool {
        self.symmetric
    }
}
