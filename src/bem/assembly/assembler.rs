//! The assembler, which holds the near integrals of one frequency and computes any block of the Galerkin matrix on demand.

use std::borrow::Cow;
use std::sync::Arc;

use pulp::Arch;

use super::impedance::ImpedanceTerms;
use super::patch::Patch;
use crate::bem::equation::Equation;
use crate::bem::half_space::near::Reflection;
use crate::bem::integrals::contributions::ContributionTable;
use crate::bem::integrals::mfie::NearMfie;
use crate::bem::integrals::near::{NearIntegrals, NearValues};
use crate::bem::integrals::near_pairs::{IsWanted, NearPairs};
use crate::bem::space::basis::Basis;
use crate::bem::space::regions::RegionMedium;
use crate::diagnostic::Result;
use crate::progress::Progress;
use crate::simd::Real;

/// The source of every entry of the matrix, for every operator and preconditioner. Clones share the integrals.
#[derive(Clone)]
pub struct Assembler<'a> {
    /// The basis, which is used for both expansion and testing.
    pub basis: &'a Basis,
    /// The free-space wavenumber and the weights of the operators.
    pub equation: Equation,
    /// Each region's medium, with its complex wavenumber.
    pub media: Arc<[RegionMedium]>,
    /// The instruction set of the kernels.
    pub arch: Arch,
    pub(super) near: Arc<NearTerms<'a>>,
    pub(super) impedances: Arc<ImpedanceTerms>,
    /// The terms of any lossy ground.
    pub(super) reflection: Option<Arc<Reflection>>,
    /// Whether the entries have the regions' own terms, and not only the reflection.
    pub(super) has_regions: bool,
}

/// The two forms in which the values of near pairs of triangles are stored.
pub(super) enum NearTerms<'a> {
    /// The integrals from which L and K are computed, with the MFIE's integrals if the equation is the CFIE.
    Integrals(NearIntegrals<'a>, Option<NearMfie>),
    /// The finished contributions to the CFIE's matrix, which take less memory than the integrals.
    Table(ContributionTable),
}

impl<'a> Assembler<'a> {
    /// Builds an assembler of the whole matrix. It borrows `pairs`, whose static integrals serve every frequency.
    pub fn new(
        basis: &'a Basis,
        pairs: &'a NearPairs,
        equation: Equation,
        arch: Arch,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let media = basis.media(equation.k);
        let near = NearIntegrals::new(basis, Cow::Borrowed(pairs), &media, &|_| true, arch, progress)?;
        let mfie = equation
            .has_mfie()
            .then(|| NearMfie::new(basis, pairs, &equation, arch, progress))
            .transpose()?;
        Self::with_near_terms(basis, equation, media, arch, NearTerms::Integrals(near, mfie), progress)
    }

    /// Builds an assembler that can compute only the given `rows`, to single precision. It finds and owns the near
    /// integrals of those rows alone.
    pub fn of_rows(
        basis: &'a Basis,
        rows: &[u32],
        equation: Equation,
        memory_limit: u64,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let mut is_tested = vec![false; basis.triangles.len()];
        let halves = rows.iter().flat_map(|&row| basis.table.of(row)).flat_map(|function| function.halves);
        halves.for_each(|(half, _)| is_tested[half.triangle as usize] = true);
        let arch = Arch::new();
        let media = basis.media(equation.k);
        let pairs = Cow::Owned(NearPairs::find(basis, is_tested, &|_, _| true, memory_limit)?);
        let near = NearIntegrals::new(basis, pairs, &media, &|_| true, arch, progress)?;
        let near = if equation.has_mfie() {
            NearTerms::Table(ContributionTable::new(basis, &near, &equation, arch, progress)?)
        } else {
            NearTerms::Integrals(near, None)
        };
        Self::with_near_terms(basis, equation, media, arch, near, progress)
    }

    /// Builds an assembler of the EFIE that is right only for entries all of whose pairs of triangles are [wanted](IsWanted). It finds and owns
    /// the near integrals of those pairs alone.
    pub fn of_pairs(
        basis: &'a Basis,
        is_wanted: IsWanted<'_>,
        equation: Equation,
        memory_limit: u64,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let (arch, media) = (Arch::new(), basis.media(equation.k));
        let pairs = Cow::Owned(NearPairs::among(basis, is_wanted, arch, memory_limit, progress)?);
        let near = NearIntegrals::new(basis, pairs, &media, &|_| true, arch, progress)?;
        Self::with_near_terms(basis, equation, media, arch, NearTerms::Integrals(near, None), progress)
    }

    /// Builds an assembler of the regions' terms for the given `media` and their `near` integrals. It omits the impedance terms
    /// and any lossy ground's.
    pub fn of_media(basis: &'a Basis, k: f64, media: &[RegionMedium], near: NearIntegrals<'a>) -> Self {
        Self {
            basis,
            equation: Equation::new(k, 1.0),
            media: media.into(),
            arch: Arch::new(),
            near: Arc::new(NearTerms::Integrals(near, None)),
            impedances: Arc::default(),
            reflection: None,
            has_regions: true,
        }
    }

    fn with_near_terms(
        basis: &'a Basis,
        equation: Equation,
        media: Vec<RegionMedium>,
        arch: Arch,
        near: NearTerms<'a>,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let reflection = match &near {
            NearTerms::Integrals(near, _) => {
                Reflection::of(basis, equation.k, near, arch, progress)?.map(Arc::new)
            }
            NearTerms::Table(_) => None,
        };
        Ok(Self {
            basis,
            equation,
            media: media.into(),
            arch,
            near: Arc::new(near),
            impedances: Arc::new(ImpedanceTerms::new(basis, equation.k)),
            reflection,
            has_regions: true,
        })
    }

    /// The assembler of the matrix without a lossy ground's reflection, and that of the reflection alone.
    pub fn direct_and_reflected(&self) -> [Self; 2] {
        [
            Self { reflection: None, ..self.clone() },
            Self { impedances: Arc::default(), has_regions: false, ..self.clone() },
        ]
    }

    /// The near integrals, for reuse in computing the absorbed power. Returns `None` if no region is lossy, or if the
    /// assembler has the integrals of only some rows.
    pub fn near_values_for_loss(&self) -> Option<NearValues> {
        let NearTerms::Integrals(near, _) = &*self.near else { return None };
        let is_of_every_pair = matches!(near.pairs, Cow::Borrowed(_));
        (is_of_every_pair && self.media.iter().any(|medium| medium.constants.is_lossy()))
            .then(|| near.values.clone())
    }

    /// The assemblers of the EFIE's vector potential alone and of its scalar potential alone. The basis must have the
    /// [free-space kernel only](Basis::has_free_space_kernel_only).
    pub fn terms(&self) -> [Self; 2] {
        [Equation { charge: 0.0, ..self.equation }, Equation { current: 0.0, ..self.equation }]
            .map(|equation| Self { equation, ..self.clone() })
    }

    /// Lays out some unknowns as the columns of blocks.
    pub fn patch<T: Real>(&self, unknowns: impl IntoIterator<Item = usize>) -> Patch<T> {
        let unknowns = unknowns.into_iter().map(|unknown| unknown as u32).collect();
        Patch::new(self.basis, unknowns, &|region| Some(self.media[region as usize].resolution))
    }
}
