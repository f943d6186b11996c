//! Adds up the fields on the objectives' currents, and takes each objective's gradient from them.

use super::record::Gradient;
use super::units::gradient;
use crate::bem::gradient::Adjoint;
use crate::bem::gradient::bare_metal::MagneticBasis;
use crate::bem::gradient::forces::Totals;
use crate::bem::gradient::incident::add_incident;
use crate::bem::gradient::loads::load_derivatives;
use crate::bem::gradient::sides::Sides;
use crate::bem::gradient::takagi::{Factor, Span, Takagi};
use crate::diagnostic::Result;
use crate::operator::mlfma::ForceTree;
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, Real};
use crate::solution::fields::Scene;

/// One objective, with the factorisation of its adjoint.
pub struct Factorised<'a> {
    pub value: f64,
    pub adjoint: &'a Adjoint,
    pub takagi: Takagi,
}

/// What the gradients of all the objectives at one frequency share.
pub struct Differentiation<'a> {
    pub scene: &'a Scene<'a>,
    pub span: Span<'a>,
    /// A bit for each mirror plane that the gradients are symmetric in.
    pub planes: usize,
    pub sides: &'a Sides<'a>,
    /// What the currents' own fields need. There is nothing if the shape's gradient is left out.
    pub whole_field: Option<(ForceTree<'a>, MagneticBasis)>,
    /// The [outward side](super::outward_sides) of each triangle.
    pub outward: &'a [i8],
    /// The bytes that the currents may take.
    pub memory: f64,
}

impl Differentiation<'_> {
    /// Finds the gradients of as many objectives at a time as fit in memory. Those of a group share the integrals.
    pub fn in_groups<T: Real>(&self, mut objectives: &[Factorised<'_>]) -> Result<Vec<Gradient>> {
        let rows = self.sides.basis.len() + 3 * self.sides.tested.len();
        let most_batches = (self.memory / (rows * size_of::<ComplexRow<T>>()) as f64) as usize;
        let mut gradients = Vec::new();
        while !objectives.is_empty() {
            let batches = objectives.iter().scan(0, |sum, own| {
                *sum += own.takagi.batch_count();
                Some(*sum)
            });
            let (group, rest) =
                objectives.split_at(batches.take_while(|&sum| sum <= most_batches).count().max(1));
            gradients.extend(self.of_group::<T>(group)?);
            objectives = rest;
        }
        Ok(gradients)
    }

    fn of_group<T: Real>(&self, objectives: &[Factorised<'_>]) -> Result<Vec<Gradient>> {
        let Self { scene, sides, planes, ref span, .. } = *self;
        let k = sides.basis.kh(scene.frequency);
        let factors: Vec<Factor<'_, T>> =
            objectives.iter().par_map(|own| span.expand(own.adjoint, planes, &own.takagi));
        let needs_magnetic = self
            .whole_field
            .as_ref()
            .map_or_else(|| vec![false; sides.tested.len()], |own| own.1.needs(sides));
        let totals = Totals::new(sides, k, &factors, &needs_magnetic);

        let radar = (scene.waves.range, scene.far_field.half_space.as_ref());
        let mut shares = Vec::new();
        for (index, Factorised { adjoint, .. }) in objectives.iter().enumerate() {
            add_incident(&totals, radar, index, 0..adjoint.received);
            shares.push(totals.tested_by_triangle(index));
            add_incident(&totals, radar, index, adjoint.received..adjoint.waves.len());
        }
        let mut of_magnetic = Vec::new();
        if let Some((tree, magnetic)) = &self.whole_field {
            tree.add_fields(&totals, self.memory, scene.progress)?;
            of_magnetic = magnetic.derivatives(&totals);
        }
        let (target, outward, has_shape) = (scene.target, self.outward, self.whole_field.is_some());
        let of_objective = |(index, shares): (usize, Vec<f64>)| {
            let loads =
                load_derivatives(sides, k, &factors[index], of_magnetic.get(index).map(Vec::as_slice));
            let forces = has_shape.then(|| totals.forces(index, target.mesh.vertices().len()));
            gradient((target, k), objectives[index].value, shares, forces, &loads, outward)
        };
        Ok(shares.into_iter().enumerate().par_tasks().map(of_objective))
    }
}
