//! A mesh with all that does not depend on frequency, made once for a sweep.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use pulp::Arch;

use crate::bem::assembly::Assembler;
use crate::bem::basis::Basis;
use crate::bem::equation::Equation;
use crate::bem::near::NearPairs;
use crate::error::{Result, require};
use crate::mesh::history::Gap;
use crate::mesh::topology::Edges;
use crate::mesh::{EdgeLengths, Mesh};
use crate::units::{LIGHT_SPEED, format_frequency, format_length, format_place, format_size, significant};

/// Edges longer than this share of a wavelength get a warning.
pub const LONGEST_EDGE: f64 = 1.0 / 5.0;

/// A narrow gap longer than this share of a wavelength gets a warning.
const LONG_GAP: f64 = 1.0 / 10.0;

pub struct Target {
    pub mesh: Mesh,
    pub basis: Basis,
    pub edges: EdgeLengths,
    /// The length that a tenth of the basis functions' edges are below, in the basis's unit.
    pub short_edge: f64,
    /// The same for a hundredth of them.
    pub tiny_edge: f64,
    near: OnceLock<NearPairs>,
    /// Those that are narrow beside the mean edge.
    gaps: OnceLock<Vec<Gap>>,
}

impl Target {
    pub fn new(mesh: Mesh) -> Self {
        let basis = Basis::new(&mesh);
        let mut lengths: Vec<f64> = basis.functions.iter().map(|function| function.length).collect();
        let mut below = |share: usize| *lengths.select_nth_unstable_by(basis.len() / share, f64::total_cmp).1;
        let [short_edge, tiny_edge] = [below(10), below(100)];
        Self {
            edges: mesh.edge_lengths(),
            mesh,
            basis,
            short_edge,
            tiny_edge,
            near: OnceLock::new(),
            gaps: OnceLock::new(),
        }
    }

    pub fn unknowns(&self) -> usize {
        self.basis.len()
    }

    /// The sides of the bounding box, in metres.
    pub fn size(&self) -> [f64; 3] {
        self.mesh.bounds().size().into()
    }

    /// The wavenumber in the basis's unit, which is kh for the mean edge h.
    pub fn kh(&self, frequency: f64) -> f64 {
        TAU * frequency / LIGHT_SPEED * self.basis.unit
    }

    /// The frequency of a given kh.
    pub fn frequency_of(&self, kh: f64) -> f64 {
        kh / self.kh(1.0)
    }

    /// The first call integrates the near pairs.
    pub fn assembler(&self, equation: Equation, memory_limit: u64) -> Result<Assembler<'_>> {
        let near = match self.near.get() {
            Some(near) => near,
            None => {
                let near = NearPairs::new(&self.basis, Arch::new(), memory_limit)?;
                self.near.get_or_init(|| near)
            }
        };
        Ok(Assembler::new(&self.basis, near, equation, Arch::new()))
    }

    /// Refuses a mesh that has no inside and outside.
    pub fn require_closed(&self) -> Result<()> {
        let edges = Edges::new(self.mesh.triangles());
        let open = edges.open().count();
        let junctions = edges.iter().filter(|sides| sides.len() > 2).count();
        require!(
            open + junctions == 0 && !self.mesh.repairs.one_sided,
            "the CFIE needs a closed surface with an inside and an outside, and this one has {open} open edges and {junctions} \
             junction edges; use --formulation efie, or see them with `efie-solve check`"
        );
        Ok(())
    }

    /// What to tell the user about the mesh, when this is the highest frequency.
    pub fn warnings(&self, frequency: f64) -> Vec<String> {
        let own = [self.gap_warning(frequency), self.coarse_warning(frequency)];
        self.mesh.warnings().into_iter().chain(own.into_iter().flatten()).collect()
    }

    /// The gaps that are narrow beside the edges and long beside the wavelength, the longest first.
    pub fn gaps(&self, frequency: f64) -> Vec<Gap> {
        let wavelength = LIGHT_SPEED / frequency;
        let mut gaps = if self.mesh.bounds().size().norm() < LONG_GAP * wavelength {
            Vec::new()
        } else if self.edges.mean <= LONGEST_EDGE * wavelength {
            self.gaps.get_or_init(|| self.mesh.narrow_gaps(self.edges.mean)).clone()
        } else {
            // The edges that count are those that the mesh needs.
            self.mesh.narrow_gaps(wavelength / 10.0)
        };
        gaps.retain(|gap| gap.length >= LONG_GAP * wavelength);
        gaps
    }

    pub fn gap_warning(&self, frequency: f64) -> Option<String> {
        let gaps = self.gaps(frequency);
        let gap = gaps.first()?;
        let cure = if self.mesh.joins.gap.is_some_and(|closed| closed >= gap.closing_length()) {
            "it could not be closed, so unite them in the CAD program".into()
        } else {
            format!("close it with --join {}", format_length(gap.closing_length(), 1))
        };
        let others = match gaps.len() {
            1 => String::new(),
            count => format!(". It is the longest of {count} such gaps, which `efie-solve check` lists"),
        };
        Some(format!(
            "a gap {} wide and {} long, near {}, lets no current across and can change the RCS by decibels; if the parts are meant to \
             touch, {cure}{others}",
            format_length(gap.width, 2),
            format_length(gap.length, 2),
            format_place(gap.place)
        ))
    }

    /// How to get triangles of a tenth of a wavelength.
    fn remeshing_cure(&self) -> &'static str {
        if self.mesh.remeshing.is_some() {
            "remesh to a length of at most a tenth of a wavelength"
        } else {
            "add --remesh lambda/10"
        }
    }

    fn coarse_warning(&self, frequency: f64) -> Option<String> {
        let longest = self.edges.max * frequency / LIGHT_SPEED;
        (longest > LONGEST_EDGE).then(|| {
            format!(
                "the mesh is too coarse for {}, so the RCS may be wrong: its longest edge is {} wavelengths and should be under \
                 λ/5. The model was read as {} m; if that is wrong {}, else {}",
                format_frequency(frequency),
                significant(longest, 3),
                format_size(self.size()),
                if self.mesh.unit_was_given { "correct its unit" } else { "set --unit" },
                self.remeshing_cure()
            )
        })
    }
}
